"""The Gymnasium environments: episodes, actions, observations and rewards round the plant."""

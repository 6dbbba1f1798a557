# Hyperparameters for RL Baselines3 Zoo, which hold for every problem of the challenge:
#
#   python -m rl_zoo3.train --algo ppo --env hevenv/PriusChallenge-v0 \
#       --gym-packages hevenv --conf-file rl_zoo.yml --eval-freq -1
default:
  n_timesteps: 100000
  policy: MlpPolicy
  n_envs: 25
  n_steps: 40
  batch_size: 250
  gamma: 0.96
  gae_lambda: 0.5
  learning_rate: lin_4e-3
  policy_kwargs: "dict(log_std_init=-1, activation_fn=nn.ReLU)"

"""How much may run at once."""


def usable_cores() -> int:
    """Within this process's affinity and a container's quota."""
    from loky import cpu_count  # only what runs in parallel pays for the import

    return int(cpu_count())

"""The `consoles` command."""

from fieldkit.cli.output import JsonFlag, show
from fieldkit.wording import counted


def consoles(*, as_json: JsonFlag = False) -> None:
    """List the drivers that --console URLs can name, the console profiles for plan, and the serial ports."""
    from fieldkit.console import driver_summaries, serial_ports
    from fieldkit.formats.profiles import load_profile, profile_names

    drivers, ports = driver_summaries(), serial_ports()
    profiles = {}
    for name in profile_names():
        profile = load_profile(name)
        electrodes = f", {counted(profile.electrodes, 'electrode')}" if profile.electrodes else ""
        profiles[name] = f"{counted(profile.channels, 'channel')}{electrodes}, packing rule {profile.rule}"
    groups = {"drivers": drivers, "profiles": profiles, "ports": ports}
    rows: list[tuple[str, ...]] = [("Drivers",)]
    rows += [(f"  {scheme}://", summary) for scheme, summary in drivers.items()]
    rows += [("",), ("Profiles, for 'fieldkit plan --console'",)]
    rows += [(f"  {name}", summary) for name, summary in profiles.items()]
    rows += [("",), ("Serial ports",)]
    rows += [(f"  {port}", summary) for port, summary in ports.items()] or [("  None found. Plug in the console.",)]
    show({**{key: list(group) for key, group in groups.items()}, "descriptions": groups}, rows, as_json)

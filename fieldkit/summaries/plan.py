"""What a plan asks for."""

from fieldkit.planning.profile import Profile
from fieldkit.planning.summary import PlanSummary
from fieldkit.wording import counted, duration, rounded


def plan_rows(summary: PlanSummary, profile: Profile | None = None) -> list[tuple[str, str]]:
    """Without the profile that it was designed for, which a project does not keep, no time is stated."""
    time = duration(summary.duration_s)
    if summary.longest_duration_s > summary.duration_s:
        time += f" to {duration(summary.longest_duration_s)}"
    rest = "no electrode is read after it carried current"
    if summary.rest is not None:
        rest = counted(summary.rest, "injection") + f" ({duration(summary.rest_s or 0)})" * bool(profile)
    spreads = summary.readings_by_spread
    rows = [
        ("Electrodes", f"{summary.electrodes:,}"),
        ("Readings", f"{summary.readings:,}, with {counted(summary.reciprocals, 'reciprocal')}"),
        *([("By spread", " + ".join(f"{count:,}" for count in spreads))] if len(spreads) > 1 else []),
        ("Fillers", f"{summary.fillers:,}"),
        ("Injections", f"{summary.injections:,} (lower bound {summary.lower_bound:,})"),
        ("Shortest rest", rest),
        ("Median depth", f"to {rounded(summary.depth_m)} m"),
        ("Largest K", f"{rounded(summary.max_k)} m"),
    ]
    if profile is None:
        return rows
    console = f"{profile.name}: {counted(profile.channels, 'channel')}, rule {profile.rule}"
    return [("Console", console), *rows, ("Duration", f"about {time}")]

"""Prints measurements, and each target with its verdict, as Markdown."""

from measure import Figures

MIB = 1 << 20


def section(title: str, figures: dict[str, Figures]) -> None:
    print(f"\n### {title}\n")
    print("| Command | Median s | Range | Peak MiB | Disk MiB |\n|---|--:|--:|--:|--:|")
    for name, f in figures.items():
        times = f"{f.seconds:.3f} | {f.fastest:.3f}-{f.slowest:.3f}"
        print(f"| {name} | {times} | {f.peak_bytes / MIB:.0f} | {f.kernel_bytes / MIB:.1f} |")
    print(flush=True)


def at_most(what: str, value: float, limit: float) -> None:
    print(f"- {what}: {value:.3g}, at most {limit:g}: {verdict(value <= limit)}", flush=True)


def at_least(what: str, value: float, limit: float) -> None:
    print(f"- {what}: {value:.3g}, at least {limit:g}: {verdict(value >= limit)}", flush=True)


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def ratio(figures: dict[str, Figures], name: str, other: str) -> float:
    return figures[name].seconds / figures[other].seconds

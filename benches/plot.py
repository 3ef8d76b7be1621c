"""A log-log line chart, as SVG."""

import math
from html import escape

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 400, 70, 30, 65, 50
STYLES = [("#0072b2", "none"), ("#d55e00", "7 4"), ("#666666", "2 3")]


def chart(title: str, axes: tuple[str, str], lines: dict[str, list[tuple[float, float]]]) -> str:
    xs, ys = zip(*(point for line in lines.values() for point in line), strict=True)
    across, up = (
        range(math.floor(math.log10(min(v))), math.ceil(math.log10(max(v))) + 1) for v in (xs, ys)
    )

    def x(power: float) -> float:
        return LEFT + (power - across[0]) / (len(across) - 1) * (WIDTH - LEFT - RIGHT)

    def y(power: float) -> float:
        return HEIGHT - BOTTOM - (power - up[0]) / (len(up) - 1) * (HEIGHT - TOP - BOTTOM)

    def text(left: float, top: float, words: str, anchor: str = "middle", more: str = "") -> str:
        place = f'x="{left:.0f}" y="{top:.0f}" text-anchor="{anchor}"'
        return f"<text {place} {more}>{escape(words)}</text>"

    def line(points: list[tuple[float, float]], style: str) -> str:
        path = " ".join(f"{left:.1f},{top:.1f}" for left, top in points)
        return f'<polyline points="{path}" fill="none" {style}/>'

    grid = 'stroke="#dddddd"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}"',
        'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"/>',
        text(WIDTH / 2, 22, title, more='font-size="15"'),
        text(WIDTH / 2, HEIGHT - 10, axes[0]),
        text(-HEIGHT / 2, 18, axes[1], more='transform="rotate(-90)"'),
    ]
    for power in across:
        parts.append(line([(x(power), TOP), (x(power), HEIGHT - BOTTOM)], grid))
        parts.append(text(x(power), HEIGHT - BOTTOM + 18, f"1e{power}"))
    for power in up:
        parts.append(line([(LEFT, y(power)), (WIDTH - RIGHT, y(power))], grid))
        parts.append(text(LEFT - 8, y(power) + 4, f"{10.0**power:g}", "end"))
    for place, (name, points) in enumerate(lines.items()):
        colour, dashes = STYLES[place]
        style = f'stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
        parts.append(line([(x(math.log10(a)), y(math.log10(b))) for a, b in points], style))
        left = LEFT + 200 * place
        parts += [line([(left, 46), (left + 28, 46)], style), text(left + 34, 50, name, "start")]
    return "\n".join([*parts, "</svg>\n"])

"""Prints results as Markdown, each target marked as met or missed."""


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in row) + " |")
    print(flush=True)


def at_least(value, target):
    return f"{value:.3g}" + ("" if value >= target else " (missed)")


def at_most(value, target):
    return f"{value:.3g}" + ("" if value <= target else " (missed)")

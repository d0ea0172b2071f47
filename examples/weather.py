"""Summaries of a weather station's readings, which repeat themselves."""

Readings = list[dict[str, float]]


def rainfall(readings: Readings) -> str:
    in_order = sorted(readings, key=lambda own: own["time"])
    # A sensor that is down reports a quality of 0.
    amounts = [own["rain"] for own in in_order if own.get("quality", 1.0) > 0]
    return f"{sum(amounts):.1f} mm"


def gusts(readings: Readings) -> float:
    in_order = sorted(readings, key=lambda own: own["time"])
    # A sensor that is down reports a quality of 0.
    speeds = [own["wind"] for own in in_order if own.get("quality", 1.0) > 0]
    return round(max(speeds) * 3.6)


def frost_hours(log: Readings) -> None:
    hours = sorted(log, key=lambda own: own["time"])
    degrees = [own["celsius"] for own in hours if own.get("quality", 1.0) > 0]
    print("hours of frost:", sum(own < 0 for own in degrees))

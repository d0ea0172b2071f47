"""Summaries of a weather station's readings, which repeat themselves."""

Readings = list[dict[str, float]]


def rainfall(readings: Readings) -> str:
    total = 0.0
    for reading in sorted(readings, key=lambda own: own["time"]):
        # A sensor that is down reports a quality of 0.
        if reading.get("quality", 1.0) > 0 and "rain" in reading:
            total = total + reading["rain"]
    return f"{total:.1f} mm"


def gusts(readings: Readings) -> float:
    peak = 0.0
    for reading in sorted(readings, key=lambda own: own["time"]):
        if reading.get("quality", 1.0) > 0 and "wind" in reading:
            peak = max(peak, reading["wind"])
    return round(peak * 3.6)


def frost_hours(log: Readings) -> None:
    total = 0.0
    for entry in sorted(log, key=lambda own: own["time"]):
        if entry.get("quality", 1.0) > 0 and "celsius" in entry:
            total = total + (entry["celsius"] < 0)
    print("hours of frost:", total)

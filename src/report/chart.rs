//! The plot of cost against the number of abstractions.

use std::fmt::Write;

use html_escape::encode_text;

use super::grouped;

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [&str; 5] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"];

/// The least of 1, 2, 5, 10, 20, … that divides `range` into at most `parts`.
fn tick(range: u64, parts: u64) -> u64 {
    let steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    steps.into_iter().find(|&step| range.div_ceil(step) <= parts).unwrap_or(range)
}

/// One line for each labelled series of costs: as the corpus came, after the rules alone, and after each
/// abstraction. The step for the rules is left out unless they lower some cost.
pub(super) fn svg(series: &[(&str, Vec<u64>)]) -> String {
    let has_rules = series.iter().any(|(_, costs)| costs[0] != costs[1]);
    let series: Vec<_> =
        series.iter().map(|(label, costs)| (label, &costs[usize::from(!has_rules)..])).collect();
    let (left, right, top, bottom) = (90.0, 700.0, 14.0, 250.0);
    let steps = series.iter().map(|(_, costs)| costs.len() as u64 - 1).max().unwrap_or(0).max(1);
    let highest = series.iter().flat_map(|(_, costs)| *costs).copied().max().unwrap_or(0).max(1);
    let cost_tick = tick(highest, 5);
    let ceiling = highest.div_ceil(cost_tick).saturating_mul(cost_tick);
    let x = |step: u64| left + (right - left) * step as f64 / steps as f64;
    let y = |cost: u64| bottom - (bottom - top) * cost as f64 / ceiling as f64;

    let mut svg = String::from(
        r#"<svg class="chart" viewBox="0 0 920 296" role="img" aria-label="Cost against the number of abstractions">"#,
    );
    for cost in (0..=ceiling / cost_tick).map(|index| index * cost_tick) {
        _ = write!(svg, r#"<path class="grid" d="M{left} {:.1}H{right}"/>"#, y(cost));
        _ = write!(
            svg,
            r#"<text x="{}" y="{:.1}" text-anchor="end">{}</text>"#,
            left - 10.0,
            y(cost) + 4.0,
            grouped(cost)
        );
    }
    let first = u64::from(has_rules);
    let mut labels: Vec<_> = (0..=steps - first)
        .step_by(tick(steps, 12) as usize)
        .map(|count| (first + count, count.to_string()))
        .collect();
    if has_rules {
        _ = write!(
            svg,
            r#"<rect class="rules" x="{left}" y="{top}" width="{:.1}" height="{}"/>"#,
            x(1) - left,
            bottom - top
        );
        _ = write!(svg, r#"<text x="{left}" y="{}">rules alone</text>"#, bottom + 40.0);
        labels.retain(|&(step, _)| x(step) - left > 12.0);
    }
    for (step, label) in labels {
        _ = write!(
            svg,
            r#"<text x="{:.1}" y="{}" text-anchor="middle">{label}</text>"#,
            x(step),
            bottom + 20.0
        );
    }
    _ = write!(
        svg,
        r#"<text x="{}" y="{}" text-anchor="middle">abstractions</text>"#,
        f64::midpoint(left, right),
        bottom + 40.0
    );
    for (index, ((label, costs), colour)) in series.iter().zip(COLOURS.iter().cycle()).enumerate() {
        let points: Vec<_> =
            (0..).zip(*costs).map(|(step, &cost)| format!("{:.1},{:.1}", x(step), y(cost))).collect();
        let (label, row) = (encode_text(label), top + 6.0 + 22.0 * index as f64);
        _ = write!(
            svg,
            r#"<g fill="{colour}"><polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"/>"#,
            points.join(" ")
        );
        for (step, &cost) in (0..).zip(*costs) {
            _ = write!(
                svg,
                r#"<circle cx="{:.1}" cy="{:.1}" r="3.5"><title>{label}: {}</title></circle>"#,
                x(step),
                y(cost),
                grouped(cost)
            );
        }
        _ = write!(
            svg,
            r#"<circle cx="{}" cy="{row}" r="5"/></g><text x="{}" y="{}">{label}</text>"#,
            right + 32.0,
            right + 44.0,
            row + 4.0
        );
    }
    svg + "</svg>"
}

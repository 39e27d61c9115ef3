//! Size against speed as an SVG picture: one panel for compression, one for decompression.

pub(crate) struct Point<'a> {
    /// A tool, a space, and its level.
    pub(crate) name: &'a str,
    /// The packed size, in percent.
    pub(crate) share: f64,
    /// Of compression and decompression, in MB/s.
    pub(crate) speeds: [f64; 2],
}

const PANEL_WIDTH: f64 = 760.0;
const PANEL_HEIGHT: f64 = 330.0;
const MARGIN: f64 = 60.0;

pub(crate) fn draw(points: &[Point<'_>]) -> String {
    let (width, height) = (
        PANEL_WIDTH + 2.0 * MARGIN,
        2.0 * PANEL_HEIGHT + 3.0 * MARGIN,
    );
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.into(),
    ];
    for (panel, title) in ["Compression", "Decompression"].into_iter().enumerate() {
        let top = MARGIN / 2.0 + panel as f64 * (PANEL_HEIGHT + 1.5 * MARGIN);
        lines.push(format!(r#"<g transform="translate({MARGIN} {top})">"#));
        lines.push(format!(r#"<text y="-10" font-weight="bold">{title}: packed size against speed (lower right is better)</text>"#));
        draw_panel(points, panel, &mut lines);
        lines.push("</g>".into());
    }
    lines.join("\n") + "\n</svg>\n"
}

fn draw_panel(points: &[Point<'_>], panel: usize, lines: &mut Vec<String>) {
    let x = log_scale(points.iter().map(|point| point.speeds[panel]), PANEL_WIDTH);
    let up = log_scale(points.iter().map(|point| point.share), PANEL_HEIGHT);
    let y = |share| PANEL_HEIGHT - up(share);

    let speeds = (0..6).flat_map(|power| [1.0, 3.0].map(|digit| digit * 10_f64.powi(power)));
    for (speed, x) in speeds
        .map(|speed| (speed, x(speed)))
        .filter(|(_, x)| (0.0..=PANEL_WIDTH).contains(x))
    {
        lines.push(format!(
            r##"<path d="M{x:.0} 0V{PANEL_HEIGHT}" stroke="#ddd"/>"##
        ));
        lines.push(format!(
            r#"<text x="{x:.0}" y="{}" text-anchor="middle">{speed} MB/s</text>"#,
            PANEL_HEIGHT + 16.0
        ));
    }
    let shares = [
        1.0, 2.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 40.0, 50.0, 70.0, 100.0,
    ];
    for (share, y) in shares
        .map(|share| (share, y(share)))
        .into_iter()
        .filter(|(_, y)| (0.0..=PANEL_HEIGHT).contains(y))
    {
        lines.push(format!(
            r##"<path d="M0 {y:.0}H{PANEL_WIDTH}" stroke="#ddd"/>"##
        ));
        lines.push(format!(
            r#"<text x="-6" y="{:.0}" text-anchor="end">{share}%</text>"#,
            y + 4.0
        ));
    }

    let tool = |point: &Point<'_>| point.name.split(' ').next().map(str::to_owned);
    for series in points.chunk_by(|a, b| tool(a) == tool(b)) {
        let ours = series[0].name.strip_prefix("huff").is_some();
        // Our labels go to the right of their points and the peers' to the left, where they stay
        // apart.
        let (color, anchor, shift) = if ours {
            ("#c2410c", "start", 7.0)
        } else {
            ("#475569", "end", -7.0)
        };
        let places: Vec<_> = series
            .iter()
            .map(|point| (x(point.speeds[panel]), y(point.share)))
            .collect();
        let path: Vec<_> = places
            .iter()
            .map(|(x, y)| format!("{x:.0},{y:.0}"))
            .collect();
        lines.push(format!(
            r#"<polyline points="{}" fill="none" stroke="{color}" opacity="0.4"/>"#,
            path.join(" ")
        ));
        for (index, (point, (x, y))) in series.iter().zip(places).enumerate() {
            let label = if index == 0 {
                point.name
            } else {
                point.name.trim_start_matches("huff ")
            };
            lines.push(format!(
                r#"<circle cx="{x:.0}" cy="{y:.0}" r="3.5" fill="{color}"/>"#
            ));
            lines.push(format!(
                r#"<text x="{:.0}" y="{:.0}" fill="{color}" text-anchor="{anchor}">{label}</text>"#,
                x + shift,
                y + 4.0
            ));
        }
    }
}

/// Maps the values into `length`, with a tenth of it free at each end.
fn log_scale(values: impl Iterator<Item = f64>, length: f64) -> impl Fn(f64) -> f64 {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| {
        (low.min(value.ln()), high.max(value.ln()))
    });
    move |value| length * (0.1 + 0.8 * (value.ln() - low) / (high - low).max(0.01))
}

//! Parses the sizes and ranges on the command line.

use std::ops::Range;

const NOT_A_SIZE: &str = "expected a whole number with an optional K, M, G or T, as in 500M";

/// Reads a whole number of bytes, or of the binary units K, M, G and T.
pub(super) fn parse_size(text: &str) -> Result<u64, &'static str> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit());
    let digits = &text[..text.len() - unit.len()];
    let shift = match unit.to_ascii_uppercase().as_str() {
        _ if digits.is_empty() => return Err(NOT_A_SIZE),
        "" | "B" => 0,
        "K" | "KB" | "KIB" => 10,
        "M" | "MB" | "MIB" => 20,
        "G" | "GB" | "GIB" => 30,
        "T" | "TB" | "TIB" => 40,
        _ => return Err(NOT_A_SIZE),
    };
    let bytes = digits
        .parse()
        .ok()
        .and_then(|n: u64| n.checked_mul(1 << shift));
    bytes.ok_or("the size does not fit in 64 bits")
}

/// Reads `START:LENGTH`.
pub(super) fn parse_range(text: &str) -> Result<Range<u64>, &'static str> {
    let (start, length) = text
        .split_once(':')
        .ok_or("expected START:LENGTH, as in 1G:4K")?;
    let start = parse_size(start)?;
    let end = start.checked_add(parse_size(length)?);
    Ok(start..end.ok_or("the end of the range does not fit in 64 bits")?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_ranges_take_binary_units_and_never_wrap() {
        assert_eq!(parse_size("3MiB"), Ok(3 << 20));
        assert_eq!(parse_range("1g:4K"), Ok(1 << 30..(1 << 30) + 4096));
        for bad in ["", "K", "-1", "1.5G", "1X"] {
            assert_eq!(parse_size(bad), Err(NOT_A_SIZE));
            assert_eq!(parse_range(&format!("5:{bad}")), Err(NOT_A_SIZE));
            assert_eq!(parse_range(&format!("{bad}:5")), Err(NOT_A_SIZE));
        }
        assert_eq!(
            parse_size("16777216T"),
            Err("the size does not fit in 64 bits")
        );
        assert_eq!(parse_range("5"), Err("expected START:LENGTH, as in 1G:4K"));
        let too_far = "the end of the range does not fit in 64 bits";
        assert_eq!(parse_range("18446744073709551615:1"), Err(too_far));
    }
}

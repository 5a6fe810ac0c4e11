//! Decimals: 64-bit integers that count units of the last place.

pub const MAX_PLACES: u8 = 18;

/// How many units of the last place make 1.
pub fn unit(places: u8) -> i64 {
    10_i64.pow(places.into())
}

/// What to do with digits beyond the last place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Excess {
    /// They must be zeros.
    Refuse,
    /// Halves go away from zero.
    Round,
}

/// The units that `-12.50` or `1.25e1` stands for; `None` if it is no number, or does not fit.
pub fn parse(text: &str, places: u8, excess: Excess) -> Option<i64> {
    let (number, exponent) = match text.split_once(['e', 'E']) {
        Some((number, exponent)) => (number, exponent.parse::<i16>().ok()?),
        None => (text, 0),
    };
    let size = number.strip_prefix(['-', '+']).unwrap_or(number);
    let (whole, fraction) = size.split_once('.').unwrap_or((size, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    (digits().next().is_some() && digits().all(|digit| digit.is_ascii_digit())).then_some(())?;

    let kept = whole.len() as i64 + i64::from(exponent) + i64::from(places);
    let mut rest = digits().map(|digit| i64::from(digit - b'0'));
    let mut units = 0_i64;
    for _ in 0..kept {
        units = units.checked_mul(10)?.checked_add(rest.next().unwrap_or(0))?;
    }
    match excess {
        Excess::Refuse => rest.all(|digit| digit == 0).then_some(())?,
        Excess::Round => units = units.checked_add((kept >= 0 && rest.next() >= Some(5)).into())?,
    }
    Some(if number.starts_with('-') { -units } else { units })
}

/// With all its places.
pub fn spell(units: i64, places: u8) -> String {
    let (sign, size) = (if units < 0 { "-" } else { "" }, units.unsigned_abs());
    let (unit, width) = (unit(places).unsigned_abs(), usize::from(places));
    match places {
        0 => units.to_string(),
        _ => format!("{sign}{}.{:0width$}", size / unit, size % unit),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_beyond_the_last_place_are_refused_unless_they_are_zeros() {
        let read = |text| parse(text, 2, Excess::Refuse);
        let texts = ["0.10", "-3", ".5", "1.2500", "1.25e1", "125e-2"];
        assert_eq!(texts.map(read), [10, -300, 50, 125, 1250, 125].map(Some));
        assert_eq!(["0.125", "1e-3", "", "-", "1,5", "1e17"].map(read), [None; 6]);
    }

    #[test]
    fn halves_are_rounded_away_from_zero() {
        let read = |text| parse(text, 2, Excess::Round).map(|units| spell(units, 2)).unwrap();
        let texts = ["0.125", "-0.005", "0.0049", "9.999", "9e-9"];
        assert_eq!(texts.map(read), ["0.13", "-0.01", "0.00", "10.00", "0.00"]);
    }
}

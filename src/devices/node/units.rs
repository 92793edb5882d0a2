//! Recognises and compares the units that sketches print beside their numbers.

const KNOWN: &str = "c f k % v mv a ma w kw wh kwh pa hpa kpa mbar bar psi mmhg inhg mm cm m km in inch inches ft \
                     g kg lb lbs oz l ml lx ppm ppb ms s hz rpm db dbm m/s km/h mph";

/// Normalises a unit's spelling. A bare degree sign becomes the empty string.
pub fn plain(unit: &str) -> String {
    let unit = unit.to_lowercase().replace(['°', 'º', '*', ' ', '\u{fffd}'], "");
    let unit = unit.trim_end_matches('.').trim_start_matches("degrees").trim_start_matches("deg");
    let short = match unit {
        "℃" | "celsius" => "c",
        "℉" | "fahrenheit" => "f",
        "kelvin" => "k",
        "rh" | "%rh" | "rh%" | "percent" => "%",
        "volt" | "volts" => "v",
        "lux" => "lx",
        "mbar" => "hpa",
        unit => unit,
    };
    short.into()
}

pub fn is_known(word: &str) -> bool {
    let unit = plain(word);
    unit.is_empty() && !word.is_empty() || KNOWN.split(' ').any(|known| known == unit)
}

/// Whether a printed unit is the wanted one. A bare degree sign agrees with any.
pub fn agree(printed: &str, wanted: &str) -> bool {
    let printed = plain(printed);
    printed.is_empty() || printed == plain(wanted)
}

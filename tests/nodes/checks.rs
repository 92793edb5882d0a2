//! A setting is honoured, or `check` says that it is not.

use crate::*;
use swish::internals::config::Config;

const GATT: &str = "kind = 'gatt', characteristic = 'ffe1'";
const LAMP: &str = "actions = [{ do = 'on' }]";
const STOP: &str = "actions = [{ do = 'relay_off', relay = 'fan' }]";

fn text(keys: &str, bindings: &[String]) -> String {
    let bindings: String = bindings.iter().map(|binding| format!("{{ device = 'it', {binding} }},")).collect();
    format!(
        "relays.fan = {{ pin.bcm = 5, active = 'low' }}\ndevices.it = {{ address = '{NODE}', {keys} }}\nbindings = [{bindings}]"
    )
}

/// The warnings, or the errors.
fn check(keys: &str, bindings: &[String]) -> Result<String, String> {
    let loaded = Config::parse(&text(keys, bindings), "c".as_ref(), &[]).map_err(|error| error.to_string())?;
    Ok(loaded.warnings.iter().map(ToString::to_string).collect())
}

#[test]
fn keys_that_cannot_work_are_refused() {
    for (keys, words) in [
        ("kind = 'gatt'", "`characteristic` is missing"),
        ("kind = 'beacon'", "`company` is missing"),
        ("kind = 'beacon', company = 1, service = '181a'", "keep the one"),
        ("kind = 'beacon', company = 1, decode.poll = '1m'", "`poll` for the kind beacon"),
        ("kind = 'uart', key = 'hush'", "it goes with bthome"),
        ("kind = 'uart', decode.mask = 1", "whole number"),
        ("kind = 'uart', decode.field = 0", "counted from 1"),
        ("kind = 'uart', decode.range = [80, -40]", "the least and the most"),
        ("kind = 'uart', decode = { format = 'u8', field = 1 }", "use `skip`"),
        ("kind = 'uart', decode = { format = 'u8', mask = 0x100 }", "out of range"),
        ("kind = 'uart', decode = { format = 'i8', sign_bit = 7 }", "has a sign already"),
        ("kind = 'uart', readings = { a.poll = '1m', b = {} }", "in another way"),
        ("kind = 'bthome', key = 'hush'", "32 hex digits"),
        ("kind = 'bthome', readings.temprature.offset = 1", "did you mean `temperature`"),
    ] {
        let errors = check(keys, &[]).unwrap_err();
        assert!(errors.starts_with("c:2: ") && errors.contains(words) && !errors.contains("hush"), "{keys}: {errors}");
    }
}

#[test]
fn bindings_that_cannot_work_are_refused() {
    let several = "kind = 'uart', readings = { heat.field = 1, damp.field = 2 }";
    for (keys, trigger, words) in [
        (several, "above = 1", "use one of damp, heat"),
        (several, "above = 1, reading = 'haet'", "did you mean `heat`"),
        (several, "when = 'arrives', reading = 'heat'", "remove `reading`"),
        (several, "when = 'reads', silent = '1m'", "one trigger"),
        (several, "when = 'twists'", "unknown wand"),
        (several, "when = 'reads', between = ['sunset', '23:00']", "[place]"),
        (several, "when = 'reads', between = ['10pm', '06:00']", "24-hour clock"),
        (several, "when = 'reads', between = ['0:00', '24:00']", "leave `between` out"),
        ("kind = 'bthome'", "gesture = 'press'", "reading = \"button\""),
        ("kind = 'bthome'", "reading = 'button_2', equals = 'double press'", "did you mean `double_press`"),
        ("kind = 'bthome'", "reading = 'window', equals = 'open'", "1 or 0"),
    ] {
        let errors = check(keys, &[format!("{trigger}, {LAMP}")]).unwrap_err();
        assert!(errors.starts_with("c:3: ") && errors.contains(words), "{trigger}: {errors}");
    }
}

#[test]
fn settings_with_no_effect_draw_a_warning() {
    let numbers = &format!("{GATT}, poll = '5m', decode = {{ format = 'u8', range = [0, 50] }}");
    for (keys, binding, words) in [
        (&format!("{GATT}, decode.scale = 2") as &str, format!("when = 'reads', {LAMP}"), "no effect on hex"),
        ("kind = 'uart', time_format = '%H'", format!("when = 'reads', {LAMP}"), "without `time_every`"),
        ("kind = 'uart', pause = '1s'", format!("when = 'reads', {LAMP}"), "without ends"),
        (&format!("{numbers}, silence = '1m'"), format!("when = 'reads', {LAMP}"), "before the next `poll`"),
        (
            "kind = 'gatt', decode.characteristic = '2a19'",
            "when = 'reads', actions = [{ do = 'send', device = 'it', text = '' }]".into(),
            "nowhere to write",
        ),
        (numbers, "above = 9, actions = [{ do = 'on', fade = '105m' }]".into(), "to 100 minutes"),
        (numbers, "above = 9, actions = [{ do = 'on', fade = '10s', length = '1s' }]".into(), "cuts the `fade`"),
        (numbers, format!("above = 60, {LAMP}"), "never fire"),
        (numbers, format!("equals = 'open', {LAMP}"), "never fire"),
        (numbers, format!("silent = '1m', {LAMP}"), "between readings"),
        (
            numbers,
            "above = 9, actions = [{ do = 'relay_pulse', relay = 'fan', length = '25ms' }]".into(),
            "`min_interval`",
        ),
    ] {
        let warnings = check(keys, &[binding]).unwrap();
        assert!(warnings.contains(words) && warnings.matches("c:").count() == 1, "{keys}: {warnings}");
    }
}

#[tokio::test]
async fn a_place_far_from_the_zone_and_hours_that_the_sun_empties_draw_warnings() {
    const LONDON: &str = "GMT0BST,M3.5.0/1,M10.5.0";
    const PACIFIC: &str = "PST8PDT,M3.2.0,M11.1.0";
    const EUROPE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
    for (zone, [latitude, longitude], between, warning) in [
        (LONDON, [37.8, -122.4], "'sunset', 'sunrise'", "is 8 hours from the sun's time"),
        (LONDON, [40.7, -74.0], "'08:00', '09:00'", "time zone"),
        (LONDON, [-33.9, 151.2], "'08:00', '09:00'", "time zone"),
        (PACIFIC, [37.8, 122.4], "'sunset', 'sunrise'", "west is below zero"),
        (PACIFIC, [37.8, -122.4], "'sunset', '23:00'", ""),
        // Vigo, Kashgar and Kiritimati, whose clocks are rightly far from the sun or from the date.
        (EUROPE, [42.2, -8.7], "'sunset', '02:00'", ""),
        ("CST-8", [39.5, 76.0], "'23:00', 'sunrise'", ""),
        ("LINT-14", [1.9, -157.4], "'sunrise', '12:00'", ""),
        (LONDON, [51.5, -0.1], "'22:00', 'sunset'", "never fires"),
        (LONDON, [51.5, -0.1], "'sunrise', '04:00'", "never fires"),
        (LONDON, [51.5, -0.1], "'sunset', '13:00'", "never fires"),
        (LONDON, [51.5, -0.1], "'09:00', 'sunrise'", "never fires"),
        (EUROPE, [59.9, 10.8], "'22:00', 'sunset'", "most of the year"),
        (LONDON, [51.5, -0.1], "'07:00', 'sunrise'", ""),
        (LONDON, [51.5, -0.1], "'sunset', '18:00'", ""),
        (LONDON, [51.5, -0.1], "'15:00', 'sunset'", ""),
    ] {
        let (home, binding) = (Home::new(), format!("{{ gesture = 'lumos', between = [{between}], {STOP} }}"));
        home.configure(&format!(
            "{FAN}\nplace = {{ latitude = {latitude:?}, longitude = {longitude:?} }}\nbindings = [{binding}]"
        ));
        let mut check = home.command(&["check"]);
        check.env("TZ", zone);
        let log = Swish::spawn(check).wait().await.succeeded().stderr;
        assert!(
            log.contains(warning) && log.lines().count() == usize::from(!warning.is_empty()),
            "{zone} {between}: {log}"
        );
    }
}

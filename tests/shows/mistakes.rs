//! What `check` says of a binding that cannot work.

use crate::support::Home;

#[tokio::test]
async fn a_rest_that_is_shorter_than_its_pulse_is_warned_of() {
    let (home, pulse) = (Home::new(), "{ do = 'relay_pulse', relay = 'fog', length = '2s' }");
    for (rest, warns) in [("1s", true), ("2s", false)] {
        home.configure(&format!(
            "gpio.simulated = true\nrelays.fog.pin.bcm = 4\n[[bindings]]\ngesture = 'lumos'\nrest = '{rest}'\nactions = [{pulse}]"
        ));
        assert_eq!(home.run(&["check"]).await.succeeded().stderr.contains("make `rest` longer"), warns);
    }
}

#[tokio::test]
async fn a_mistake_is_named_with_its_line_and_its_remedy() {
    let home = Home::new();
    let (lumos, light) = ("gesture = 'lumos'", "{ do = 'on' }");
    let long_series = format!("gesture = [{}]", "'lumos',".repeat(17));
    for (keys, actions, words) in [
        (lumos, "{ do = 'wait' }", [":3:", "`length` is missing"]),
        (lumos, "{ do = 'wait', length = 5 }", [":3:", "not a time with a unit"]),
        (lumos, "{ do = 'wait', length = '25h' }", [":3:", "is out of range"]),
        (lumos, "{ do = 'wait', length = '13h' }, { do = 'wait', length = '13h' }", [":3:", "the waits add up to"]),
        ("gesture = []", light, [":2:", "give it 2 to 16"]),
        (&long_series, light, [":2:", "has 17 spells"]),
        ("gesture = ['lumos', 'avs']", light, [":2:", "unknown gesture `avs`"]),
        ("gesture = ['lumos', 'avis']\nwithin = '0s'", light, [":3:", r#"within = "0s" is out"#]),
        ("gesture = 'lumos'\nwithin = '5s'", light, [":3:", "goes with a series"]),
        ("gesture = 'lumos'\nrest = '2days'", light, [":3:", r#"rest = "2days" is out"#]),
        ("gesture = ['lumos', 'avis']\neditable = true", light, [":3:", "only single spells"]),
        ("when = 'twists'\nrest = '1s'", "{ do = 'dial', sets = 'hue' }", [":3:", "a dial cannot rest"]),
    ] {
        home.configure(&format!("[[bindings]]\n{keys}\nactions = [{actions}]"));
        home.run(&["check"]).await.failed_with(&words);
    }
}

#[tokio::test]
async fn check_warns_of_what_can_never_happen() {
    let home = Home::new();
    let flashes = |times, lights| {
        let flash = "{ do = 'colour', colour = 'red', length = '100ms' }, { do = 'wait', length = '200ms' },";
        format!(
            "bridges.hue = {{ address = '192.0.2.10', lights = {lights} }}
            bindings = [{{ gesture = 'lumos', actions = [{}] }}]",
            flash.repeat(times)
        )
    };
    let camera = |keys| {
        format!(
            "relays.fog = {{ pin.bcm = 4, active = 'low' }}
            devices.porch.kind = 'camera'
            bindings = [{{ gesture = 'lumos', {keys} actions = [{{ do = 'relay_on', relay = 'fog' }}] }}]"
        )
    };
    for (toml, warning) in [
        ("version = 1".into(), Some("there are no bindings")),
        (flashes(3, "[1, 2, 3]"), Some("will be skipped")),
        (flashes(3, "[1]"), None),
        (flashes(1, "[1, 2, 3]"), None),
        (camera(""), Some("cast before `porch` can never do this")),
        (camera("device = ['porch', 'screen'],"), None),
        (camera("guests = true,"), None),
    ] {
        let log = home.configure(&toml).run(&["check"]).await.succeeded().stderr;
        assert!(warning.map_or(log.is_empty(), |words| log.contains(words)), "{toml}\n{log}");
    }
}

#[tokio::test]
async fn a_list_of_devices_and_the_houses_hours_are_checked() {
    let home = Home::new();
    let nodes = "devices.a = { kind = 'uart', name = 'a' }\ndevices.b = { kind = 'uart', name = 'b' }";
    let bound = |keys| format!("{nodes}\nbindings = [{{ {keys}, actions = [{{ do = 'buzz' }}] }}]");
    for (toml, words) in [
        (bound("gesture = 'lumos', device = []"), "the list of devices is empty"),
        (bound("gesture = 'lumos', device = ['screen', 'wnad']"), "`wnad`"),
        (bound("below = 5, device = ['a', 'b']"), "write a binding for each"),
        ("house.awake = '07:00'".into(), "a start and an end"),
        ("house.awake = ['7am', '8pm']".into(), "24-hour clock"),
        ("house.awake = ['sunrise', '20:00']".into(), "add [place]"),
        ("house.awak = ['07:00', '20:00']".into(), "`awake`"),
    ] {
        home.configure(&toml).run(&["check"]).await.failed_with(&[words]);
    }
    home.configure(&bound("equals = 'open', device = ['a', 'b']")).run(&["check"]).await.succeeded();
}

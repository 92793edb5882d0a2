use super::*;
use crate::config::Config;
use proptest::prelude::*;

/// `a` and `b` are interlocked, as are `b` and `c`; `d` is free, and limited in time.
const BOARD: &str = r#"
    interlocks = [{ relays = ["a", "b"], dead_time = "250ms" }, { relays = ["b", "c"], dead_time = "0s" }]
    [relays]
    a = { pin = { bcm = 1 }, start = "last" }
    b = { pin = { bcm = 2 }, start = "last", exit = "on" }
    c = { pin = { bcm = 3 }, exit = "last" }
    d = { pin = { bcm = 4 }, max_on = "2s" }
"#;

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// Runs a plan in virtual time, noting each switching.
struct Bench {
    plan: Plan,
    log: Vec<(u64, String, bool)>,
}

impl Bench {
    fn new(last: &[&str]) -> Self {
        let config: Config = toml::from_str(BOARD).unwrap();
        let last: Vec<_> = last.iter().copied().map(Name::lossy).collect();
        Self { plan: Plan::default().reconfigured(&config.relays, &config.interlocks, &last, ms(0)), log: Vec::new() }
    }

    fn advance(&mut self, at: Duration) {
        self.plan.drop_overdue(at);
        self.log.extend(
            self.plan.advance(at).into_iter().map(|(name, _, on)| (at.as_millis() as u64, name.to_string(), on)),
        );
    }

    fn run_until(&mut self, end: u64) {
        while let Some(deadline) = self.plan.deadline().filter(|&deadline| deadline <= ms(end)) {
            self.advance(deadline);
        }
    }

    fn wish(&mut self, at: u64, relay: &str, wish: RelayWish) -> &mut Self {
        self.run_until(at);
        assert!(self.plan.wish(&Name::lossy(relay), wish, ms(at)));
        self.advance(ms(at));
        self
    }

    fn story(&mut self) -> String {
        self.run_until(u64::MAX);
        let line = |(at, name, on): &(u64, String, bool)| format!("{at} {name}{}", if *on { '+' } else { '-' });
        self.log.iter().map(line).collect::<Vec<_>>().join(", ")
    }
}

#[test]
fn the_newest_wish_wins_within_the_least_interval() {
    let mut bench = Bench::new(&[]);
    bench
        .wish(0, "c", RelayWish::On)
        .wish(10, "c", RelayWish::Off)
        .wish(20, "c", RelayWish::Toggle)
        .wish(150, "c", RelayWish::Off)
        .wish(160, "c", RelayWish::On);
    assert_eq!(bench.story(), "0 c+, 150 c-, 250 c+");
}

#[test]
fn a_pulse_lasts_its_length_even_when_it_had_to_wait() {
    let mut bench = Bench::new(&[]);
    bench.wish(1000, "a", RelayWish::On).wish(2000, "b", RelayWish::Pulse(ms(200)));
    assert_eq!(bench.story(), "1000 a+, 2000 a-, 2250 b+, 2450 b-");
}

#[test]
fn wishing_again_does_not_extend_the_longest_on_time() {
    assert_eq!(Bench::new(&[]).wish(0, "d", RelayWish::On).wish(1900, "d", RelayWish::On).story(), "0 d+, 2000 d-");
}

#[test]
fn remembered_states_obey_the_interlocks() {
    assert_eq!(Bench::new(&["a", "d"]).story(), "250 a+");
    assert_eq!(Bench::new(&["a", "b"]).story(), "");
}

#[test]
fn a_reload_that_shortens_the_least_interval_applies_at_once() {
    let slow: Config = toml::from_str("relays.d = { pin.bcm = 4, start = 'on', min_interval = '10m' }").unwrap();
    let quick: Config = toml::from_str(BOARD).unwrap();
    let plan =
        Plan::default().reconfigured(&slow.relays, &[], &[], ms(0)).reconfigured(&quick.relays, &[], &[], ms(500));
    assert_eq!(Bench { plan, log: Vec::new() }.story(), "2000 d-");
}

#[test]
fn exit_states_obey_the_interlocks() {
    let mut bench = Bench::new(&[]);
    bench.wish(1000, "a", RelayWish::On).plan.wind_down(ms(1010), ms(50));
    assert_eq!(bench.story(), "1000 a+, 1060 a-, 1310 b+");
}

#[test]
fn after_a_stall_an_opening_happens_and_an_overdue_closing_does_not() {
    for (wish, resumed, story) in [
        (RelayWish::On, 3000, "1000 a+, 3000 a-, 3250 b+"),
        (RelayWish::On, 3200, "1000 a+, 3200 a-"),
        (RelayWish::On, 9000, "1000 a+, 9000 a-"),
        (RelayWish::Pulse(ms(200)), 9000, "1000 a+, 9000 a-"),
    ] {
        // `a` is to open at 1100, and `b` to close at 1350.
        let mut bench = Bench::new(&[]);
        bench.wish(1000, "a", RelayWish::On).wish(1010, "b", wish).advance(ms(resumed));
        assert_eq!(bench.story(), story);
        assert!(bench.plan.is_settled());
    }
}

#[test]
fn a_start_state_is_taken_however_slow_the_start() {
    let mut bench = Bench::new(&["a"]);
    bench.advance(ms(9000));
    assert_eq!(bench.story(), "9000 a+");
}

#[test]
fn a_reload_that_lengthens_the_dead_time_does_not_make_a_closing_overdue() {
    let slow: Config = toml::from_str(&BOARD.replace("250ms", "10s")).unwrap();
    let mut bench = Bench::new(&[]);
    bench.wish(1000, "a", RelayWish::On).wish(2000, "b", RelayWish::On);
    bench.plan = bench.plan.reconfigured(&slow.relays, &slow.interlocks, &[], ms(2100));
    assert_eq!(bench.story(), "1000 a+, 2000 a-, 12000 b+");
}

#[test]
fn a_relay_never_closes_while_its_rival_is_outside_the_plan() {
    let mut config: Config = toml::from_str(BOARD).unwrap();
    config.relays.remove(&Name::lossy("a"));
    let plan = Plan::default().reconfigured(&config.relays, &config.interlocks, &[Name::lossy("b")], ms(0));
    let mut bench = Bench { plan, log: Vec::new() };
    bench.wish(1000, "c", RelayWish::On).wish(2000, "b", RelayWish::Toggle).plan.wind_down(ms(3000), ms(50));
    assert_eq!(bench.story(), "1000 c+");
    assert_eq!(bench.plan.wanted(&Name::lossy("b")), None);
}

fn wishes() -> impl Strategy<Value = Vec<(u64, &'static str, RelayWish)>> {
    let wish = prop_oneof![
        Just(RelayWish::On),
        Just(RelayWish::Off),
        Just(RelayWish::Toggle),
        (10..900u64).prop_map(|n| RelayWish::Pulse(ms(n)))
    ];
    prop::collection::vec(
        (prop_oneof![0..30u64, 0..700u64], prop::sample::select(vec!["a", "b", "c", "d"]), wish),
        1..60,
    )
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn any_wishes_keep_every_limit_and_the_last_lands(wishes in wishes(), last in prop::sample::select(vec!["a", "b", "c"]), end_on: bool) {
        let mut bench = Bench::new(&[]);
        let mut now = 0;
        for (pause, relay, wish) in wishes {
            now += pause;
            bench.wish(now, relay, wish);
        }
        bench.wish(now, last, if end_on { RelayWish::On } else { RelayWish::Off }).run_until(u64::MAX);

        let mut states = BTreeMap::<&str, (u64, bool)>::new();
        for (at, relay, on) in &bench.log {
            if let Some((since, was_on)) = states.insert(relay, (*at, *on)) {
                prop_assert!(at - since >= 100 && was_on != *on, "{relay} switched too soon");
                prop_assert!(relay != "d" || *on || at - since <= 2000, "d stayed on too long");
            }
            for (one, other, dead_time) in [("a", "b", 250), ("b", "a", 250), ("b", "c", 0), ("c", "b", 0)] {
                if let (true, Some(&(since, other_on))) = (*on && relay == one, states.get(other)) {
                    prop_assert!(!other_on && at - since >= dead_time, "{one} closed against {other}");
                }
            }
        }
        prop_assert_eq!(states.get(last).is_some_and(|state| state.1), end_on);
        prop_assert!(bench.plan.is_settled());
    }
}

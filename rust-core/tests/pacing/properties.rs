//! Promises that hold for any sequence of events.

use std::collections::BTreeMap;
use std::fmt::Debug;

use damping_core::pacing::{Activity, Scope, Verdict};
use damping_core::{AsPath, RouteId, SegmentKind, Time};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::daemon::{Advert, Daemon, NEIGHBOUR_AS, Recall, config, id, methods, via};

/// Settings, and the longest that each may leave the neighbour with an older route.
const DELAYING: [(&str, u64); 6] = [
    ("mrai", 30),
    ("mrai interval=5 max_history=1", 5),
    ("ped", 105),
    ("ped interval=10 max_delay=15", 15),
    ("adaptive", 900),
    ("adaptive interval=20 cut_threshold=1001", 20),
];

const AGGREGATING: [&str; 5] = [
    "pea",
    "pea selection=ctp paths=16",
    "pea selection=mps",
    "pea as_set=on half_time=60",
    "pea match_communities=off max_history=1",
];

const NO_EXPORT: u32 = 0xffff_ff01;

#[derive(Clone, Debug)]
enum Step {
    Update(RouteId, Option<Advert>),
    Refresh(RouteId),
    Wait(u64),
    /// Switches, and lets only one timer run before the next step.
    Reconfigure(&'static str),
}

fn advert() -> impl Strategy<Value = Advert> {
    let rare = || prop::bool::weighted(0.03);
    let middle = prop::collection::vec(select(&[1, 2, 2, 3, 3, 4, 5, 9, 9, NEIGHBOUR_AS]), 0..4);
    (middle, prop::array::uniform14(rare())).prop_map(|(middle, odd)| {
        let (first, origin) = (1 + u32::from(odd[0]), 9 + u32::from(odd[1]));
        Advert {
            next_hop: [odd[2].into()],
            communities: odd[3].into(),
            attributes: odd[4].into(),
            blackhole: odd[5],
            graceful_shutdown: odd[6],
            forwarding: odd[10].into(),
            origin: odd[11].into(),
            med: (odd[12] || odd[13]).then_some(odd[13].into()),
            scope: Scope::new(
                odd[7].then_some(NO_EXPORT),
                odd[8].then_some(1),
                odd[9].into(),
            ),
            ..via(&[&[first], &middle[..], &[origin]].concat())
        }
    })
}

fn step() -> impl Strategy<Value = Step> {
    let route = || (0..2u32).prop_map(id);
    prop_oneof![
        30 => (route(), prop::option::weighted(0.93, advert())).prop_map(|(id, new)| Step::Update(id, new)),
        1 => route().prop_map(Step::Refresh),
        10 => (0..20_000u64).prop_map(Step::Wait),
        1 => (0..2_000_000u64).prop_map(Step::Wait),
    ]
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    prop::collection::vec(step(), 1..150)
}

fn apply(daemon: &mut Daemon, step: Step) {
    match step {
        Step::Update(id, new) => drop(daemon.update(id, new)),
        Step::Refresh(id) => daemon.refresh(id),
        Step::Wait(millis) => daemon.run_until(daemon.now.plus_millis(millis)),
        Step::Reconfigure(text) => {
            daemon.pacer.reconfigure(config(text));
            daemon.poll(1);
        }
    }
}

/// What happens to the neighbours of one table. A number has a bit for each of them.
#[derive(Clone, Debug)]
enum GroupStep {
    /// The filters of some make another route of the change, and the others do not see it yet.
    Update {
        id: RouteId,
        new: [Option<Advert>; 2],
        filtering: u8,
        lagging: u8,
    },
    /// Some neighbours' hosts are busy, and run no timer meanwhile.
    Wait {
        millis: u64,
        busy: u8,
    },
    One(usize, Step),
    Clear(usize),
    ClearRoute(usize, RouteId),
    NewSession(usize),
}

const NEIGHBOURS: usize = 4;

fn group_step() -> impl Strategy<Value = GroupStep> {
    let (route, one) = (|| (0..2u32).prop_map(id), || 0..NEIGHBOURS);
    let some = || prop_oneof![3 => Just(0), 1 => any::<u8>()];
    let new = prop::array::uniform2(prop::option::weighted(0.93, advert()));
    let millis = prop_oneof![5 => 0..20_000u64, 1 => 0..2_000_000u64];
    let other = prop_oneof![
        route().prop_map(Step::Refresh),
        select(&["adaptive", "adaptive", "adaptive interval=20", "ped"])
            .prop_map(Step::Reconfigure),
    ];
    prop_oneof![
        50 => (route(), new, some(), some())
            .prop_map(|(id, new, filtering, lagging)| GroupStep::Update { id, new, filtering, lagging }),
        20 => (millis, some()).prop_map(|(millis, busy)| GroupStep::Wait { millis, busy }),
        2 => (one(), other).prop_map(|(one, step)| GroupStep::One(one, step)),
        1 => one().prop_map(GroupStep::Clear),
        1 => (one(), route()).prop_map(|(one, id)| GroupStep::ClearRoute(one, id)),
        1 => one().prop_map(GroupStep::NewSession),
    ]
}

fn apply_to_group(daemons: &mut [Daemon], step: GroupStep) {
    let is_among = |set: u8, number: usize| set >> number & 1 == 1;
    match step {
        GroupStep::Update {
            id,
            new,
            filtering,
            lagging,
        } => {
            for (number, daemon) in daemons.iter_mut().enumerate() {
                if !is_among(lagging, number) {
                    let _ =
                        daemon.update(id, new[usize::from(is_among(filtering, number))].clone());
                }
            }
        }
        GroupStep::Wait { millis, busy } => {
            for (number, daemon) in daemons.iter_mut().enumerate() {
                let end = daemon.now.plus_millis(millis);
                match is_among(busy, number) {
                    true => daemon.now = end,
                    false => daemon.run_until(end),
                }
            }
        }
        GroupStep::One(number, step) => apply(&mut daemons[number], step),
        GroupStep::Clear(number) => daemons[number].pacer.flush(),
        GroupStep::ClearRoute(number, id) => {
            let daemon = &mut daemons[number];
            assert_eq!(daemon.pacer.forget(id), daemon.kept.contains_key(&id));
            daemon.refresh(id);
        }
        GroupStep::NewSession(number) => {
            daemons[number].pacer.reset();
            (0..2).for_each(|route| daemons[number].refresh(id(route)));
        }
    }
}

fn numbers(path: &[u8]) -> Vec<u32> {
    AsPath(path)
        .segments()
        .flat_map(|segment| segment.numbers())
        .collect()
}

/// What decides where the neighbour sends traffic and whom it tells, for each route.
fn forwarding(routes: &BTreeMap<RouteId, Advert>) -> Vec<impl PartialEq + Debug + use<>> {
    let facts = routes.iter().map(|(&id, route)| {
        let path = numbers(&route.path);
        let marks = [
            route.blackhole,
            route.graceful_shutdown,
            path.contains(&NEIGHBOUR_AS),
        ];
        (
            id,
            route.next_hop,
            route.forwarding,
            path.last().copied(),
            route.scope,
            marks,
        )
    });
    facts.collect()
}

fn any_settings() -> impl Strategy<Value = &'static str> {
    select(
        [
            &DELAYING.map(|(text, _)| text)[..],
            &AGGREGATING,
            &methods(),
            &["off"],
        ]
        .concat(),
    )
}

fn start(settings: &str, shares: bool) -> Daemon {
    match shares {
        true => Daemon::new(settings).sharing(&Activity::new(1), 0),
        false => Daemon::new(settings),
    }
}

#[test]
fn every_method_has_its_own_promise_tested() {
    for method in methods() {
        let delays = DELAYING.iter().any(|&(text, _)| text == method);
        assert!(
            delays || AGGREGATING.contains(&method),
            "add {method} to DELAYING or AGGREGATING"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(4271),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn forwarding_is_never_stale_and_all_ends_up_sent_and_forgotten(
        settings in any_settings(),
        shares: bool,
        recall in select(vec![Recall::Exact, Recall::Unknown, Recall::RightGuess]),
        steps in prop::collection::vec(
            prop_oneof![50 => step(), 1 => any_settings().prop_map(Step::Reconfigure)],
            1..150,
        ),
    ) {
        let mut daemon = start(settings, shares);
        daemon.recall = recall;
        for step in steps {
            apply(&mut daemon, step);
            prop_assert_eq!(forwarding(&daemon.neighbour), forwarding(&daemon.table));
            prop_assert_eq!(daemon.pacer.kept(), daemon.kept.len());
        }
        daemon.run_until_quiet();
        prop_assert_eq!(&daemon.neighbour, &daemon.table);
        prop_assert_eq!((daemon.pacer.tracked(), daemon.pacer.memory()), (0, 0));
        prop_assert!(daemon.kept.is_empty());
    }

    #[test]
    fn neighbours_that_share_keep_every_promise_whatever_the_others_do(
        steps in prop::collection::vec(group_step(), 1..150),
    ) {
        let activity = Activity::new(1);
        let mut daemons = [(); NEIGHBOURS].map(|()| Daemon::new("adaptive").sharing(&activity, 0));
        daemons.iter_mut().for_each(|daemon| daemon.recall = Recall::RightGuess);
        for step in steps {
            apply_to_group(&mut daemons, step);
            for daemon in &daemons {
                prop_assert_eq!(forwarding(&daemon.neighbour), forwarding(&daemon.table));
                prop_assert_eq!(daemon.pacer.delayed(), daemon.kept.len());
                for &id in daemon.kept.keys() {
                    let due = daemon.pacer.status(id, daemon.now).unwrap().deadline;
                    prop_assert!(due <= daemon.now.plus_millis(900_000));
                    let wake = daemon.pacer.next_deadline().unwrap();
                    prop_assert!(wake <= due.max(daemon.now), "{id} would be late");
                }
            }
        }
        daemons.iter_mut().for_each(Daemon::run_until_quiet);
        for daemon in &daemons {
            prop_assert_eq!(&daemon.neighbour, &daemon.table);
            prop_assert_eq!((daemon.pacer.tracked(), daemon.pacer.memory()), (0, 0));
        }
    }

    #[test]
    fn the_neighbour_is_never_behind_for_longer_than_the_bound(
        (settings, bound) in select(&DELAYING),
        steps in steps(),
    ) {
        let mut daemon = Daemon::new(settings);
        let mut in_step: BTreeMap<RouteId, Time> = BTreeMap::new();
        for step in steps {
            let agreed = |daemon: &Daemon, id| daemon.neighbour.get(&id) == daemon.table.get(&id);
            let before = [0, 1].map(|route| agreed(&daemon, id(route)));
            apply(&mut daemon, step);
            for (id, agreed_before) in [id(0), id(1)].into_iter().zip(before) {
                if agreed_before || agreed(&daemon, id) {
                    in_step.insert(id, daemon.now);
                }
                prop_assert!(daemon.now.millis_since(in_step[&id]) < bound * 1000);
            }
        }
    }

    #[test]
    fn no_update_is_lost_on_a_wrong_guess(
        settings in any_settings(),
        shares: bool,
        steps in prop::collection::vec((step(), prop::option::of(advert())), 1..30),
    ) {
        let mut daemon = start(settings, shares);
        for (step, guess) in steps {
            // The guess that does most harm is the new route itself.
            daemon.recall = match (guess, &step) {
                (Some(guess), _) => Recall::Guess(guess),
                (None, Step::Update(_, Some(new))) => Recall::Guess(new.clone()),
                (None, _) => Recall::RightGuess,
            };
            apply(&mut daemon, step);
        }
        daemon.run_until_quiet();
        prop_assert_eq!(&daemon.neighbour, &daemon.table);
    }

    /// This is why a delayed update cannot sustain a loop.
    #[test]
    fn adaptive_never_advertises_a_route_better_than_the_real_one(
        settings in select(&["adaptive", "adaptive interval=20 cut_threshold=1001"]),
        (shares, recall) in prop_oneof![
            (any::<bool>(), select(vec![Recall::Exact, Recall::Unknown, Recall::RightGuess])),
            // A pacer that shares nothing needs no guess, so it must not be misled by one.
            (Just(false), advert().prop_map(Recall::Guess)),
        ],
        steps in steps(),
    ) {
        let mut daemon = start(settings, shares);
        daemon.recall = recall;
        for step in steps {
            apply(&mut daemon, step);
            for (id, real) in &daemon.table {
                let sent = &daemon.neighbour[id];
                prop_assert!(AsPath(&sent.path).length() >= AsPath(&real.path).length());
                prop_assert!(sent.origin >= real.origin && sent.med >= real.med);
                prop_assert_eq!(sent.med.is_some(), real.med.is_some());
            }
        }
    }

    /// Properties 1 and 2 of the paper, for every path that an aggregate stands for.
    #[test]
    fn an_aggregate_loses_no_as_and_is_longer(settings in select(&AGGREGATING), steps in steps()) {
        let mut daemon = Daemon::new(settings);
        for step in steps {
            let Step::Update(id, Some(real)) = step else {
                apply(&mut daemon, step);
                continue;
            };
            let verdict = daemon.update(id, Some(real.clone()));
            prop_assert_ne!(&verdict, &Verdict::Hold);
            let sent = &daemon.neighbour[&id];
            if !verdict.keeps_route() {
                prop_assert_eq!(sent, &real);
                continue;
            }
            let (aggregate, member) = (numbers(&sent.path), numbers(&real.path));
            prop_assert!(member.iter().all(|number| aggregate.contains(number)));
            prop_assert!(AsPath(&sent.path).length() > member.len());
            prop_assert_eq!((aggregate[0], aggregate.last()), (member[0], member.last()));
            prop_assert_eq!((sent.attributes, sent.origin, sent.med), (real.attributes, real.origin, real.med));
            let sets = AsPath(&sent.path).segments().any(|segment| segment.kind == SegmentKind::Set);
            prop_assert!(!sets || settings.contains("as_set"));
        }
    }
}

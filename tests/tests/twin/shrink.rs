//! Cuts a failing case down to what the failure needs.

use std::time::{Duration, Instant};

use crate::event::{Case, Event};
use crate::plan::{NEIGHBOURS, Peering};

/// Ways to make one neighbour plainer that leave every event meaningful.
const PLAINER: [fn(&mut Peering); 4] = [
    |peering| peering.damping = None,
    |peering| peering.pacing = None,
    |peering| peering.dynamic = false,
    |peering| (peering.import_table, peering.export_table) = (peering.checks_roas, false),
];

/// `fails` tells how many events a case took to fail in the same way, if it did.
pub fn shrink(
    mut case: Case,
    budget: Duration,
    mut fails: impl FnMut(&Case) -> Option<usize>,
) -> Case {
    let deadline = Instant::now() + budget;
    let mut attempt = |case: &mut Case, change: &dyn Fn(&mut Case)| {
        let mut smaller = case.clone();
        change(&mut smaller);
        let is_new = format!("{smaller:?}") != format!("{case:?}");
        let events = (is_new && Instant::now() < deadline)
            .then(|| fails(&smaller))
            .flatten();
        events
            .map(|events| {
                smaller.events.truncate(events);
                *case = smaller;
            })
            .is_some()
    };

    // From the end, since later events are the likelier to need earlier ones.
    let mut size = case.events.len();
    while size > 1 {
        size = size.div_ceil(2);
        let mut end = case.events.len().saturating_sub(1);
        while end > 0 {
            let start = end.saturating_sub(size);
            attempt(&mut case, &|case| drop(case.events.drain(start..end)));
            end = start.min(case.events.len().saturating_sub(1));
        }
    }
    for index in 0..case.events.len() {
        for keeps_front in [true, false] {
            while attempt(&mut case, &|case| {
                halve(case.events.get_mut(index), keeps_front)
            }) {}
        }
    }
    for plainer in PLAINER {
        for neighbour in NEIGHBOURS {
            attempt(&mut case, &|case| plainer(case.plan.peering_mut(neighbour)));
        }
    }
    case
}

fn halve(event: Option<&mut Event>, keeps_front: bool) {
    if let Some(Event::Send(updates) | Event::Reboot(updates)) = event {
        let half = updates.len() / 2;
        match keeps_front {
            true => updates.truncate(updates.len() - half),
            false => drop(updates.drain(..half)),
        }
    }
}

#[test]
fn only_the_events_that_matter_are_left() {
    let case = Case {
        plan: Default::default(),
        events: (0..40).map(Event::Crash).collect(),
    };
    let needed = [3, 17, 18, 39];
    let fails = |case: &Case| {
        let has = |&wanted: &usize| {
            case.events
                .iter()
                .any(|event| matches!(*event, Event::Crash(n) if n == wanted))
        };
        needed.iter().all(has).then_some(case.events.len())
    };
    let events = shrink(case, Duration::from_secs(600), fails).events;
    assert_eq!(
        format!("{events:?}"),
        format!("{:?}", needed.map(Event::Crash))
    );
}

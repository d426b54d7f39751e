//! Work that is done in slices is done in full, whatever happens between two slices.

use crate::common::*;

both_birds!(
    many_routes_are_listed_and_released_in_full,
    history_shows_in_show_memory_and_is_given_back,
    a_listing_survives_the_loss_of_what_it_lists,
);

const COUNT: usize = 12_000;

fn with_many_held(build: Build) -> Edge<Bird> {
    let edge = Edge::damped(build, "");
    edge.up.flap_all(&numbered_routes(COUNT as u32), 2);
    edge.settle();
    edge
}

fn many_routes_are_listed_and_released_in_full(build: Build) {
    for release in Release::ALL {
        let mut edge = with_many_held(build);
        let mut listed = dampened_prefixes(&edge.router, "");
        assert_eq!(listed.len(), COUNT);
        listed.dedup();
        assert_eq!(listed.len(), COUNT);
        assert_eq!(edge.histories().len(), COUNT);

        release.apply(&mut edge.router);
        wait_equal("the routes advertised", COUNT, || edge.sink.table().len());
        assert_counts_add_up(&edge.router, "up", "ipv4", "master4");
    }
}

fn history_shows_in_show_memory_and_is_given_back(build: Build) {
    let mut edge = Edge::damped(build, "");
    let routes = numbered_routes(COUNT as u32);
    let idle = edge.router.protocol_memory();
    edge.up.flap_all(&routes, 1);
    edge.up.session.withdraw(&routes).unwrap();
    edge.settle();
    // With the session gone, the history is all that remains of the routes.
    drop(edge.up);
    edge.router.wait_output("show protocols up", "Passive");
    let with_history = edge.router.protocol_memory();

    edge.router.set_damping("up", BRIEF);
    let least_history = 20 * COUNT as u64;
    wait_for("the memory to be given back", || {
        let now = edge.router.protocol_memory();
        (now + least_history <= with_history)
            .then_some(())
            .ok_or([idle, with_history, now])
    });
}

fn a_listing_survives_the_loss_of_what_it_lists(build: Build) {
    let upsets: [fn(&mut Bird); 4] = [
        |bird| bird.clear_damping(None),
        |bird| drop(bird.command("restart up")),
        |bird| bird.reconfigure(|setup| setup.edit("up", Neighbour::undamped)),
        |bird| bird.reconfigure(|setup| drop(setup.remove("up"))),
    ];
    for upset in upsets {
        let mut edge = with_many_held(build.asan());
        // Each listing is far longer than a socket's buffer, so it stalls while nobody reads.
        let commands = ["show dampened paths", "show damping up", "show damping"];
        let [first, second, impatient] = commands.map(|command| {
            let mut client = edge.router.control();
            client.send(command).unwrap();
            client.wait_for_output().unwrap();
            client
        });
        upset(&mut edge.router);
        drop(impatient);
        for mut client in [first, second] {
            client.reply().unwrap();
            assert!(
                !client
                    .ask("show damping for 10.0.0.0/24")
                    .unwrap()
                    .text
                    .contains("syntax")
            );
        }
    }
}

//! The scenarios that hold for every daemon.

use flapdamp_tests::both_birds;
use flapdamp_tests::scenarios::*;

both_birds!(
    one_flap_passes_and_three_suppress,
    a_suppressed_route_causes_no_updates,
    a_backup_route_takes_over,
    release_is_on_time_with_the_newest_attributes,
    a_route_withdrawn_while_suppressed_never_returns,
    duplicates_are_free,
    attribute_changes_suppress_a_route_that_was_never_withdrawn,
    add_path_ids_are_independent,
    neighbours_are_independent,
    clearing_a_prefix_releases_only_that_prefix,
    a_dry_run_calculates_and_holds_nothing,
    session_loss_adds_no_penalty_and_keeps_history,
    turning_damping_off_releases_everything,
    new_parameters_judge_the_history_that_is_there,
    keep_reachable_holds_a_route_only_while_there_is_another,
);

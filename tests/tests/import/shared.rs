//! The scenarios that hold for every daemon.

use flapdamp_tests::both_birds;
use flapdamp_tests::scenarios::*;

flapdamp_tests::each_scenario!(both_birds);

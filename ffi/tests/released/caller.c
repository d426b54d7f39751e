/*
 * A caller written against release 0.1.0, whose headers are beside it. It uses
 * every function of that release. None of these files may be edited to suit a
 * later library.
 */

#include <string.h>

#include <damping.h>

#include "../check.h"

#define SECONDS 1000

static const struct damping_route net = { .family = DAMPING_IPV4, .length = 16, .address = { 10, 1 } };
static const uint8_t near[] = { 2, 2, 0, 0, 0, 1, 0, 0, 0, 9 }, other[] = { 2, 2, 0, 0, 0, 2, 0, 0, 0, 9 };

static uint32_t
first_rule(void *context, const struct damping_route *route)
{
  ++*(int *) context;
  return route->length == 16;
}

static void
damp(void)
{
  struct damping_option options[] = { { "damping_preset", "cisco", 0 }, { "session_damping", NULL, 1 } };
  struct damping_option strict = { "cut_threshold", NULL, 1500 };
  struct damping_config *config = damping_config_new(options, COUNT(options));
  struct damping_problem problem;
  struct damping_setting setting;

  damping_config_add_rule(config, &strict, 1);
  CHECK(damping_config_check(config, &problem) && !damping_config_warning(config, 0, &problem));
  CHECK(damping_config_features(config) == DAMPING_DAMPS_SESSION);
  CHECK(damping_config_setting(config, 1, 1, &setting));
  CHECK(!strcmp(setting.name, "cut_threshold") && setting.number == 1500);

  int rule_runs = 0;
  struct damping_engine *engine = damping_engine_new(config, &(struct damping_host) { .context = &rule_runs, .rule = first_rule });
  struct damping_announcement change = { { other, sizeof other }, { near, sizeof near }, 1, DAMPING_PREFERENCE_INFERRED };
  struct damping_history history;
  struct damping_route found;

  damping_remove_route(engine, 0, &net, &change.old_path);
  CHECK(damping_add_route(engine, 0, &net, NULL) == DAMPING_PASS);
  CHECK(damping_add_route(engine, 0, &net, &change) == DAMPING_HOLD && rule_runs > 0);
  CHECK(damping_route_history(engine, 0, &net, &history));
  CHECK(history.penalty == 1500 && history.flaps == 2 && history.rule == 1 && history.suppressed);

  struct damping_counters counters = damping_get_counters(engine);
  CHECK(counters.history == 1 && counters.suppressed == 1 && counters.penalised == 2 && !counters.failed);

  struct damping_scan *scan = damping_scan_new();
  CHECK(damping_scan_next(scan, engine, &found) && found.length == 16 && damping_memory(engine) > 0);
  damping_scan_free(scan);

  damping_cover_lost(engine, &net);
  uint64_t now = damping_next_deadline(engine);
  CHECK(now / SECONDS == 900 && damping_reuse_timer_handler(engine, now, &found, 1) == 1);
  CHECK(damping_judge_route(engine, now, &found) == DAMPING_PASS);
  CHECK(damping_engine_reconfigure(engine, now, config) && damping_clear_route(engine, &net));

  damping_session_flapped(engine, now);
  CHECK(damping_session_history(engine, now, &history) && history.penalty == 1000);
  damping_clear_all(engine);
  CHECK(!damping_session_history(engine, now, &history));

  damping_engine_free(engine);
  damping_config_free(config);
}

static void
pace(void)
{
  struct damping_option options[] = { { "export_damping", "mrai", 0 }, { "export_jitter", NULL, 0 } };
  struct damping_advertisement first = { .path = { near, sizeof near } }, second = { .path = { other, sizeof other } };
  struct damping_pacer *pacer = damping_pacer_new(options, COUNT(options), NULL);
  struct damping_pacer_status status;
  struct damping_rewrite rewrite;
  struct damping_setting setting;
  struct damping_route due;

  CHECK(damping_pacer_check(options, COUNT(options), NULL) && damping_pacer_reconfigure(pacer, options, COUNT(options)));
  CHECK(damping_pacer_setting(pacer, 0, &setting) && !strcmp(setting.text, "mrai"));
  damping_pacer_reset(pacer, 64500);

  CHECK(damping_pacer_announce(pacer, 0, &net, &second, &first, &rewrite) == DAMPING_SEND);
  CHECK(damping_pacer_tracks(pacer, &net) && damping_pacer_memory(pacer) > 0);
  CHECK(damping_pacer_announce(pacer, 10 * SECONDS, &net, &first, NULL, &rewrite) == DAMPING_KEEP);
  CHECK(damping_pacer_next(pacer, 10 * SECONDS, NULL, &status));
  CHECK(status.state == DAMPING_OUTDATED && status.due_in == 20 * SECONDS && status.route.length == 16);

  struct damping_pacer_counters counters = damping_pacer_get_counters(pacer);
  CHECK(counters.kept == 1 && counters.changes == 2 && counters.sent == 1 && !counters.failed);
  CHECK(damping_pacer_deadline(pacer) == 30 * SECONDS);
  CHECK(damping_pacer_timer_handler(pacer, 30 * SECONDS, &due, 1) == 1 && due.length == 16);

  damping_pacer_force(pacer, 31 * SECONDS, &net, &second);
  CHECK(damping_pacer_clear_route(pacer, &net));
  damping_pacer_withdraw(pacer, 32 * SECONDS, &net);
  damping_pacer_clear_all(pacer);
  damping_pacer_free(pacer);
}

int
main(void)
{
  CHECK(damping_abi_version() >= DAMPING_ABI_VERSION);
  damp();
  pace();
  return 0;
}

/*
 *	BIRD -- Route flap damping: how things are shown
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

#define DAMP_ROW "%-24s %-15s %7s %5s %9s  %-10s  %s"

static struct damp_text
damp_number(uint number)
{
  struct damp_text t;
  bsprintf(t.s, "%u", number);
  return t;
}

struct damp_text
damp_show_duration(u64 millis)
{
  struct damp_text t;
  uint seconds = (millis + 999) / 1000;
  bsprintf(t.s, "%02u:%02u:%02u", seconds / 3600, seconds / 60 % 60, seconds % 60);
  return t;
}

static struct damp_text
damp_reuse_in(const struct damping_history *h)
{
  return h->suppressed ? damp_show_duration(h->reuse_in) : (struct damp_text) { "-" };
}

struct damp_text
damp_show_prefix(const struct damping_route *route)
{
  struct damp_text t;
  union damp_net u = damp_route_to_net(route, route->length);
  bsprintf(t.s, route->path_id ? "%N path %u" : "%N", &u.n, route->path_id);
  return t;
}

void
damp_show_setting(struct cli *cli, const struct damping_setting *s)
{
  if (strstr(s->name, "_community"))
    cli_printf(cli, -1040, "    %-24s (%u, %u)", s->name, (uint) s->number >> 16, (uint) s->number & 0xffff);
  else
    cli_printf(cli, -1040, "    %-24s %s", s->name, s->text[0] ? s->text : damp_number(s->number).s);
}

void
damp_show_failure(struct cli *cli, bool failed)
{
  if (failed)
    cli_printf(cli, -1040, "  Stopped by an internal error, see the log; `clear damping' starts it again");
}

void
damp_show_counters(struct cli *cli, const struct damping_engine *engine)
{
  struct damping_counters counters = damping_get_counters(engine);

  damp_show_failure(cli, counters.failed);
  cli_printf(cli, -1040, "  Counters:");
  cli_printf(cli, -1040, "    Suppressed routes:       %lu", counters.suppressed);
  cli_printf(cli, -1040, "    History size:            %lu", counters.history);
  cli_printf(cli, -1040, "    History overflows:       %lu", counters.overflows);
  cli_printf(cli, -1040, "    Penalised events:        %lu", counters.penalised);
  cli_printf(cli, -1040, "    Suppressions:            %lu", counters.suppressions);
  cli_printf(cli, -1040, "    Releases:                %lu", counters.releases);
  cli_printf(cli, -1040, "    Updates absorbed:        %lu", counters.absorbed);
  cli_printf(cli, -1040, "    Memory in bytes:         %lu", (u64) damping_memory(engine));
}

void
damp_show_heading(struct cli *cli)
{
  cli_printf(cli, -1040, DAMP_ROW, "Prefix", "Neighbor", "Penalty", "Flaps", "Reuse in", "State", "AS path");
}

void
damp_print_row(struct cli *cli, const char *what, const char *neighbor,
	       const struct damping_history *h, int in_use, const char *path)
{
  const char *state =
    !h->suppressed ? "history" :
    h->dry_run ? "dry-run" :
    in_use ? "spared" : "suppressed";

  cli_printf(cli, -1040, DAMP_ROW, what, neighbor, damp_number(h->penalty).s,
	     damp_number(h->flaps).s, damp_reuse_in(h).s, state, path);
}

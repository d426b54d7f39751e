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

/* One line of `show protocols all'. Tools parse the others, so they stay as they are. */
void
damp_show_channel(struct bgp_channel *c)
{
  struct damp_channel *dc = c->c.damping;
  if (dc)
    damp_export_show_channel(dc);

  if (!dc || !dc->engine)
    return;

  struct damping_counters counters = damping_get_counters(dc->engine);
  struct damping_history session = { .suppressed = false };
  damping_session_history(dc->engine, damp_now(), &session);

  cli_msg(-1006, "    Route damping:  %lu damped, %lu with history%s%s%s",
	  counters.suppressed, counters.history,
	  session.suppressed ? ", session suppressed" : "",
	  (dc->features & DAMPING_IS_DRY_RUN) ? " (dry run)" : "",
	  counters.failed ? " (failed)" : "");
}

static void
damp_show_hold(struct cli *cli, struct damp_channel *dc, const rte *r)
{
  struct damping_route route = damp_route_from_net(DAMP_NET(r), r->src->private_id);
  struct damping_history own = { .suppressed = false }, session = own;

  damping_route_history(dc->engine, damp_now(), &route, &own);
  damping_session_history(dc->engine, damp_now(), &session);

  /* Whichever holds it longer */
  const struct damping_history *h = (session.reuse_in > own.reuse_in) ? &session : &own;

  if (!h->suppressed)
    return cli_printf(cli, -1008, "\tDamped: until the neighbor's refresh or restart ends");

  char until[TM_DATETIME_BUFFER_SIZE] = "";
  tm_format_real_time(until, sizeof until, "%F %T", current_real_time() + (btime) h->reuse_in MS);

  cli_printf(cli, -1008, "\tDamped: until %s, reuse in %s, %spenalty %u, flaps %u",
	     until, damp_reuse_in(h).s, (h == &session) ? "session " : "", h->penalty, h->flaps);
}

/* The end of a route in `show route'. */
void
damp_show_route(struct cli *cli, const rte *r)
{
  if (!rte_is_damped(r))
    return;

  struct proto *p = DAMP_PROTO(r);
  struct channel *c;

  DAMP_PROTO_LOCKED(p)
    WALK_LIST(c, p->channels)
      if (c->damping && damp_table_is_own(c->damping, r))
	damp_show_hold(cli, c->damping, r);
}

void
damp_show_setting(struct cli *cli, const struct damping_setting *s)
{
  if (strstr(s->name, "_community"))
    cli_printf(cli, -1040, "    %-24s (%u, %u)", s->name, (uint) s->number >> 16, (uint) s->number & 0xffff);
  else
    cli_printf(cli, -1040, "    %-24s %s", s->name, s->text[0] ? s->text : damp_number(s->number).s);
}

static void
damp_show_settings(struct cli *cli, struct damp_channel *dc, uint rule)
{
  struct damping_setting s;

  for (uint i = 0; damping_config_setting(dc->config, rule, i, &s); i++)
    damp_show_setting(cli, &s);
}

void
damp_show_failure(struct cli *cli, bool failed)
{
  if (failed)
    cli_printf(cli, -1040, "  Stopped by an internal error, see the log; `clear damping' starts it again");
}

void
damp_show_parameters(struct cli *cli, struct damp_channel *dc)
{
  cli_printf(cli, -1040, "  Parameters:");
  damp_show_settings(cli, dc, 0);

  if (dc->reads_preference)
    damp_show_setting(cli, &(struct damping_setting) { "damping_preference_community", "", dc->preference_community });

  for (uint rule = 1; rule <= dc->rule_count; rule++)
  {
    cli_printf(cli, -1040, "  Rule %u:", rule);
    damp_show_settings(cli, dc, rule);
  }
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

static struct damp_text
damp_neighbor(const struct damp_channel *dc)
{
  struct damp_text t;
  bsprintf(t.s, "%I", dc->neighbor);
  return t;
}

static void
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

void
damp_show_session(struct cli *cli, struct damp_channel *dc, const struct damping_history *history)
{
  damp_print_row(cli, "session", damp_neighbor(dc).s, history, 0, "(all routes)");
}

void
damp_show_row(struct cli *cli, struct damp_channel *dc, const struct damping_route *route,
	      const struct damping_history *history)
{
  char path[256];
  int in_use = 0;

  strcpy(path, history->withdrawn ? "(withdrawn)" : "(absent)");

  if (dc->c->c.channel_state != CS_DOWN)
    DAMP_TABLE_LOCKED(dc)
    {
      const rte *r = damp_route_find(dc, route);
      const eattr *a = r ? bgp_find_attr(DAMP_EATTRS(r), BA_AS_PATH) : NULL;

      in_use = r && !rte_is_damped(r);
      if (r)
	as_path_format(a ? a->u.ptr : &null_adata, (byte *) path, sizeof path);
    }

  damp_print_row(cli, damp_show_prefix(route).s, damp_neighbor(dc).s, history, in_use, path);
}

void
damp_show_local_row(struct cli *cli, struct damp_channel *dc, const struct damping_route *route,
		    const struct damping_history *history)
{
  const struct damp_kept *k = damp_kept_find(dc, route);
  int in_use = !history->withdrawn && (dc->c->c.channel_state == CS_UP) && !(k && k->suppressed);

  damp_print_row(cli, damp_show_prefix(route).s, "local", history, in_use, history->withdrawn ? "(withdrawn)" : "");
}

/*
 *	BIRD -- Route flap damping: birdc commands
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * A history can be a million routes long, so commands go through it in slices.
 * Protocols may come and go in between; we keep their names, not pointers.
 */

#include "proto/bgp/damping/shim.h"

#define DAMP_ROWS	256		/* Printed per slice */
#define DAMP_STEPS	2048		/* Routes looked at per slice */

/* A channel has up to three histories, which are gone through in turn */
enum damp_part { DAMP_PART_IMPORT, DAMP_PART_LOCAL, DAMP_PART_EXPORT, DAMP_PARTS };

struct damp_command {
  enum damp_verb verb;
  int has_prefix;
  struct damping_route prefix;
  int names_one;			/* One protocol was asked for by name */

  const char **names;			/* Protocols still to do, NULL at the end */
  uint done;				/* How many parts of the first one are done */
  enum damp_part part;
  struct damping_scan *scan;		/* Of the current part, once begun */
  struct damping_pacer_status last;	/* Likewise for a pacer; its family is 0 until then */
  int titled, headed;			/* What has been printed for it */
  uint cleared;
};

static struct damping_engine *
damp_part_engine(const struct damp_channel *dc, enum damp_part part)
{
  return (part == DAMP_PART_IMPORT) ? dc->import.engine : dc->export.local;
}

static int
damp_part_is_on(const struct damp_channel *dc, enum damp_part part)
{
  return (part == DAMP_PART_EXPORT) ? (dc->export.pacer || dc->export.preference_community) : !!damp_part_engine(dc, part);
}

static int
damp_command_selects(const struct damp_command *cmd, const struct damping_route *route)
{
  return !cmd->has_prefix || damp_route_has_prefix(route, &cmd->prefix);
}

static void
damp_command_title(struct cli *cli, struct damp_command *cmd, struct channel *c)
{
  static const char * const suffixes[DAMP_PARTS] = { "", " local routes", " export" };

  if (!cmd->titled)
    cli_printf(cli, -1040, "%s.%s%s:", c->proto->name, c->name, suffixes[cmd->part]);

  cmd->titled = 1;
}

/* Returns whether the history is to be shown, and if so prints what goes above its row. */
static int
damp_command_shows(struct cli *cli, struct damp_command *cmd, struct channel *c, const struct damping_history *h)
{
  if ((cmd->verb == DAMP_SHOW_PATHS) && !h->suppressed)
    return 0;

  damp_command_title(cli, cmd, c);

  if (!cmd->headed)
    damp_show_heading(cli);

  return cmd->headed = 1;
}

/* Returns whether the engine's history needs going through. */
static int
damp_command_begin(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc)
{
  struct damping_engine *engine = damp_part_engine(dc, cmd->part);
  struct damping_history history;

  if ((cmd->verb == DAMP_CLEAR) && !cmd->has_prefix)
  {
    cmd->cleared += damping_get_counters(engine).history;
    damping_clear_all(engine);
    dc->operator_acted = 1;
    damp_work_schedule(dc);
    return 0;
  }

  if (cmd->verb == DAMP_SHOW_ALL)
  {
    damp_command_title(cli, cmd, &dc->c->c);

    if (cmd->part == DAMP_PART_IMPORT)
      damp_show_parameters(cli, dc);

    damp_show_counters(cli, engine);

    if ((cmd->part == DAMP_PART_IMPORT) && (dc->features & DAMPING_DAMPS_DISPUTES))
      cli_printf(cli, -1040, "    Dispute rounds:          %lu", damping_disputes_seen(engine));
  }

  if ((cmd->verb != DAMP_CLEAR) && damping_session_history(engine, damp_now(), &history) &&
      damp_command_shows(cli, cmd, &dc->c->c, &history))
    damp_show_session(cli, dc, &history);

  return 1;
}

/* Returns whether it printed a row. */
static int
damp_command_route(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc, const struct damping_route *route)
{
  struct damping_engine *engine = damp_part_engine(dc, cmd->part);
  int local = (cmd->part == DAMP_PART_LOCAL);
  struct damping_history history;

  if (cmd->verb == DAMP_CLEAR)
  {
    cmd->cleared += damping_clear_route(engine, route);
    (local ? damp_export_cleared : damp_judge_later)(dc, route);
    dc->operator_acted = 1;
    damp_work_schedule(dc);
    return 0;
  }

  if (!damping_route_history(engine, damp_now(), route, &history) ||
      !damp_command_shows(cli, cmd, &dc->c->c, &history))
    return 0;

  (local ? damp_show_local_row : damp_show_row)(cli, dc, route, &history);
  return 1;
}

/* Returns whether the engine has more to do. */
static int
damp_command_engine(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc)
{
  if (!cmd->scan && !damp_command_begin(cli, cmd, dc))
    return 0;

  if (!cmd->scan)
    cmd->scan = damping_scan_new();

  struct damping_route route;
  for (uint steps = 0, rows = 0; (steps < DAMP_STEPS) && (rows < DAMP_ROWS); steps++)
    if (!damping_scan_next(cmd->scan, damp_part_engine(dc, cmd->part), &route))
      return 0;
    else if (damp_command_selects(cmd, &route))
      rows += damp_command_route(cli, cmd, dc, &route);

  return 1;
}

/* Returns whether it printed a row. */
static int
damp_command_paced_route(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc)
{
  if (cmd->verb == DAMP_CLEAR)
  {
    cmd->cleared += damping_pacer_clear_route(dc->export.pacer, &cmd->last.route);
    damp_export_cleared(dc, &cmd->last.route);
    damp_work_schedule(dc);
    return 0;
  }

  if (!cmd->headed)
    damp_export_show_heading(cli);

  damp_export_show_row(cli, dc, &cmd->last);
  return cmd->headed = 1;
}

/* Returns whether the pacer has more to do. It suppresses nothing, so it has no dampened paths. */
static int
damp_command_pacer(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc)
{
  struct damping_pacer *pacer = dc->export.pacer;

  if (cmd->verb == DAMP_SHOW_PATHS)
    return 0;

  if ((cmd->verb == DAMP_CLEAR) && !cmd->has_prefix)
  {
    cmd->cleared += damping_pacer_get_counters(pacer).tracked;
    damping_pacer_clear_all(pacer);
    damp_work_schedule(dc);
    return 0;
  }

  if ((cmd->verb == DAMP_SHOW_ALL) && !cmd->titled)
  {
    damp_command_title(cli, cmd, &dc->c->c);
    damp_export_show_summary(cli, dc);
  }

  for (uint steps = 0, rows = 0; (steps < DAMP_STEPS) && (rows < DAMP_ROWS); steps++)
    if (!damping_pacer_next(pacer, damp_now(), cmd->last.route.family ? &cmd->last.route : NULL, &cmd->last))
      return 0;
    else if (damp_command_selects(cmd, &cmd->last.route))
      rows += damp_command_paced_route(cli, cmd, dc);

  return 1;
}

static void
damp_command_next_part(struct damp_command *cmd)
{
  damping_scan_free(cmd->scan);
  cmd->scan = NULL;
  cmd->last.route.family = 0;
  cmd->titled = cmd->headed = 0;
  cmd->done++;
}

/* Returns whether the protocol has more to do. */
static int
damp_command_protocol(struct cli *cli, struct damp_command *cmd, struct proto *p)
{
  struct channel *c;
  uint index = 0;

  WALK_LIST(c, p->channels)
    for (cmd->part = 0; c->damping && (cmd->part < DAMP_PARTS); cmd->part++)
      if (damp_part_is_on(c->damping, cmd->part) && (index++ == cmd->done))
      {
	if (!((cmd->part == DAMP_PART_EXPORT) ? damp_command_pacer : damp_command_engine)(cli, cmd, c->damping))
	  damp_command_next_part(cmd);

	return 1;
      }

  if (!index && cmd->names_one)
    cli_printf(cli, -1040, "%s: Route damping is off", p->name);

  return 0;
}

static DAMP_CLI_CLEANUP_TYPE
damp_command_cleanup(struct cli *cli)
{
  damp_command_next_part(cli->rover);
  cli->cont = NULL;
  cli->cleanup = NULL;
  DAMP_CLI_CLEANUP_DONE;
}

static void
damp_command_continue(struct cli *cli)
{
  struct damp_command *cmd = cli->rover;

  if (!*cmd->names)
  {
    if (cmd->verb == DAMP_CLEAR)
      cli_printf(cli, 40, "Cleared the history of %u route%s", cmd->cleared, (cmd->cleared == 1) ? "" : "s");
    else
      cli_printf(cli, 0, "");

    damp_command_cleanup(cli);
    return;
  }

  int more = 0;
  DAMP_WALK_PROTOS(p)
    if (!strcmp(p->name, *cmd->names))
      DAMP_PROTO_LOCKED(p)
	more = damp_command_protocol(cli, cmd, p);

  if (!more)
  {
    damp_command_next_part(cmd);
    cmd->done = 0;
    cmd->names++;
  }
}

static int
damp_command_names(struct proto_spec spec, const struct proto *p)
{
  if (!spec.patt)
    return !strcmp(((const struct symbol *) spec.ptr)->name, p->name);

  return !spec.ptr || patmatch(spec.ptr, (const byte *) p->name);
}

void
damp_command(enum damp_verb verb, struct proto_spec protocols, const net_addr *prefix)
{
  if ((verb == DAMP_CLEAR) && cli_access_restricted())
    return;

  uint count = 0;
  DAMP_WALK_PROTOS(p)
    count += damp_command_names(protocols, p);

  struct damping_route route = prefix ? damp_route_from_net(prefix, 0) : (struct damping_route) { .family = 0 };
  uint cleared = ((verb == DAMP_CLEAR) && protocols.patt) ? damp_orphans_clear(protocols.ptr, prefix ? &route : NULL) : 0;

  if (!count && !cleared)
    return cli_msg(8003, "No protocols match");

  /* The parser's memory lasts until the next command */
  struct damp_command *cmd = cfg_allocz(sizeof *cmd);
  const char **name = cmd->names = cfg_allocz((count + 1) * sizeof *name);

  DAMP_WALK_PROTOS(p)
    if (damp_command_names(protocols, p))
      *name++ = cfg_strdup(p->name);

  cmd->verb = verb;
  cmd->names_one = !protocols.patt;
  cmd->has_prefix = !!prefix;
  cmd->prefix = route;
  cmd->cleared = cleared;

  this_cli->rover = cmd;
  this_cli->cont = damp_command_continue;
  this_cli->cleanup = damp_command_cleanup;
}

/* Our lines in `show protocols all' */
void
damp_show_channel(struct bgp_channel *c)
{
  if (!c->c.damping)
    return;

  damp_export_show_channel(c->c.damping);
  damp_import_show_channel(c->c.damping);
}

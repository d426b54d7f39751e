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

struct damp_command {
  enum damp_verb verb;
  int has_prefix;
  struct damping_route prefix;
  int names_one;			/* One protocol was asked for by name */

  const char **names;			/* Protocols still to do, NULL at the end */
  uint channel;				/* How many channels of the first one are done */
  struct damping_scan *scan;		/* Of the current channel, once begun */
  int titled, headed;			/* What has been printed for it */
  uint cleared;
};

/* A plain prefix also stands for the VPN routes to it. */
static int
damp_command_selects(const struct damp_command *cmd, const struct damping_route *route)
{
  const struct damping_route *p = &cmd->prefix;

  return !cmd->has_prefix ||
    ((p->family == route->family) && (p->length == route->length) &&
     !memcmp(p->address, route->address, sizeof p->address) &&
     (!p->is_vpn || (route->is_vpn && (p->distinguisher == route->distinguisher))));
}

static void
damp_command_title(struct cli *cli, struct damp_command *cmd, struct channel *c)
{
  if (!cmd->titled)
    cli_printf(cli, -1040, "%s.%s:", c->proto->name, c->name);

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

/* Returns whether the channel's history needs going through. */
static int
damp_command_begin(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc)
{
  struct damping_history history;

  if ((cmd->verb == DAMP_CLEAR) && !cmd->has_prefix)
  {
    cmd->cleared += damping_get_counters(dc->engine).history;
    damping_clear_all(dc->engine);
    damp_work_schedule(dc);
    return 0;
  }

  if (cmd->verb == DAMP_SHOW_ALL)
  {
    damp_command_title(cli, cmd, &dc->c->c);
    damp_show_summary(cli, dc);
  }

  if ((cmd->verb != DAMP_CLEAR) && damping_session_history(dc->engine, damp_now(), &history) &&
      damp_command_shows(cli, cmd, &dc->c->c, &history))
    damp_show_session(cli, dc, &history);

  return 1;
}

/* Returns whether it printed a row. */
static int
damp_command_route(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc, const struct damping_route *route)
{
  struct damping_history history;

  if (cmd->verb == DAMP_CLEAR)
  {
    cmd->cleared += damping_clear_route(dc->engine, route);
    damp_judge_later(dc, route);
    damp_work_schedule(dc);
    return 0;
  }

  if (!damping_route_history(dc->engine, damp_now(), route, &history) ||
      !damp_command_shows(cli, cmd, &dc->c->c, &history))
    return 0;

  damp_show_row(cli, dc, route, &history);
  return 1;
}

/* Returns whether the channel has more to do. */
static int
damp_command_channel(struct cli *cli, struct damp_command *cmd, struct damp_channel *dc)
{
  if (!cmd->scan && !damp_command_begin(cli, cmd, dc))
    return 0;

  if (!cmd->scan)
    cmd->scan = damping_scan_new();

  struct damping_route route;
  for (uint steps = 0, rows = 0; (steps < DAMP_STEPS) && (rows < DAMP_ROWS); steps++)
    if (!damping_scan_next(cmd->scan, dc->engine, &route))
      return 0;
    else if (damp_command_selects(cmd, &route))
      rows += damp_command_route(cli, cmd, dc, &route);

  return 1;
}

static void
damp_command_next_channel(struct damp_command *cmd)
{
  damping_scan_free(cmd->scan);
  cmd->scan = NULL;
  cmd->titled = cmd->headed = 0;
  cmd->channel++;
}

/* Returns whether the protocol has more to do. */
static int
damp_command_protocol(struct cli *cli, struct damp_command *cmd, struct proto *p)
{
  struct channel *c;
  uint index = 0;

  WALK_LIST(c, p->channels)
    if (c->damping && c->damping->engine && (index++ == cmd->channel))
    {
      if (!damp_command_channel(cli, cmd, c->damping))
	damp_command_next_channel(cmd);

      return 1;
    }

  if (!index && cmd->names_one)
    cli_printf(cli, -1040, "%s: Route damping is off", p->name);

  return 0;
}

static DAMP_CLI_CLEANUP_TYPE
damp_command_cleanup(struct cli *cli)
{
  damp_command_next_channel(cli->rover);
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
    damp_command_next_channel(cmd);
    cmd->channel = 0;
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

  if (!count)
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
  if (prefix)
    cmd->prefix = damp_route_from_net(prefix, 0);

  this_cli->rover = cmd;
  this_cli->cont = damp_command_continue;
  this_cli->cleanup = damp_command_cleanup;
}

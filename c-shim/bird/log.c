/*
 *	BIRD -- Route flap damping: the library's messages
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

bool
damp_wants_log(struct channel *c, uint32_t level)
{
  return (level != DAMPING_LOG_ROUTES) || ((c->debug | c->proto->debug) & D_ROUTES);
}

void
damp_log(struct channel *c, uint32_t level, const char *message)
{
  static const char * const formats[] = {
    [DAMPING_LOG_ERROR] = L_ERR "%s.%s: %s",
    [DAMPING_LOG_WARNING] = L_WARN "%s.%s: %s",
    [DAMPING_LOG_INFO] = L_INFO "%s.%s: %s",
    [DAMPING_LOG_ROUTES] = L_TRACE "%s.%s: %s",
  };

  log(formats[level], c->proto->name, c->name, message);
}

static bool
damp_host_wants_log(void *context, uint32_t level)
{
  struct damp_channel *dc = context;
  return dc->c && ((dc->features & DAMPING_IS_DRY_RUN) || damp_wants_log(&dc->c->c, level));
}

static void
damp_host_log(void *context, uint32_t level, const char *message)
{
  struct damp_channel *dc = context;

  /* An orphan has no routes to speak of */
  if (!dc->c)
    return;

  struct channel *c = &dc->c->c;

  /* The log is what a dry run is for, and `debug { routes }' would drown it */
  if (damp_wants_log(c, level))
    damp_log(c, level, message);
  else
    log_rl(&dc->dry_run_limit, L_INFO "%s.%s: %s", c->proto->name, c->name, message);
}

/* A host that only logs */
struct damping_host
damp_log_host(struct damp_channel *dc)
{
  return (struct damping_host) { .context = dc, .log = damp_host_log, .wants_log = damp_host_wants_log };
}

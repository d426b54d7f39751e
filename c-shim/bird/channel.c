/*
 *	BIRD -- Route flap damping: the life of a channel's state
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * History outlives the session, so it cannot be in the protocol's pool. It even
 * outlives the protocol: BIRD replaces the whole instance when a reconfiguration
 * needs a restart, or finds it down. The state is then an orphan from the removal
 * of the old channel to the creation of the new one, which follows at once and in
 * the main thread.
 */

#include "proto/bgp/damping/shim.h"

static list damp_orphans;

static void
damp_drop_config(struct damp_channel *dc)
{
  damping_config_free(dc->config);
  xfree(dc->rules);
  dc->config = NULL;
  dc->rules = NULL;
  dc->rule_count = 0;
}

static void
damp_channel_free(resource *r)
{
  struct damp_channel *dc = (void *) r;

  ev_postpone(&dc->event);
  tm_stop(&dc->timer);
  damping_engine_free(dc->import.engine);
  damping_engine_free(dc->export.local);
  damping_pacer_free(dc->export.pacer);
  damp_drop_config(dc);
  xfree(dc->import.pending);
}

static void
damp_channel_dump(DAMP_DUMP_ARGUMENTS)
{
  struct damp_channel *dc = (void *) r;
  struct damping_counters counters = { .history = 0 };

  DAMP_RESOURCE_LOCKED(dc)
    counters = damping_get_counters(dc->import.engine);

  DAMP_DUMP("(neighbor %I, history %lu, suppressed %lu)\n", dc->neighbor, counters.history, counters.suppressed);
}

static struct resmem
damp_channel_memsize(resource *r)
{
  struct damp_channel *dc = (void *) r;
  struct resmem size = { .effective = sizeof *dc, .overhead = ALLOC_OVERHEAD };

  DAMP_RESOURCE_LOCKED(dc)
    size.effective += damping_memory(dc->import.engine) + dc->import.pending_size * sizeof *dc->import.pending +
      damp_export_memory(dc);

  return size;
}

static struct resclass damp_channel_class = {
  .name = "Route damping",
  .size = sizeof(struct damp_channel),
  .free = damp_channel_free,
  .dump = damp_channel_dump,
  .memsize = damp_channel_memsize,
};

static struct damp_channel *
damp_adopt_orphan(struct bgp_proto *p, struct bgp_channel *c)
{
  struct damp_channel *dc;
  node *n;

  WALK_LIST2(dc, n, damp_orphans, n)
    if ((dc->afi == c->afi) && ipa_equal(dc->neighbor, p->remote_ip))
    {
      rem_node(&dc->n);
      rmove(dc, DAMP_LASTING_POOL(&p->p));
      return dc;
    }

  return NULL;
}

static void
damp_channel_attach(struct bgp_proto *p, struct bgp_channel *c)
{
  struct damp_channel *dc = damp_adopt_orphan(p, c);

  if (!dc)
  {
    dc = ralloc(DAMP_LASTING_POOL(&p->p), &damp_channel_class);
    dc->neighbor = p->remote_ip;
    dc->afi = c->afi;
    dc->dry_run_limit = (struct tbf) { .rate = 10, .burst = 100 };
    damp_work_init(dc);
  }

  dc->c = c;
  c->c.damping = dc;
}

static void
damp_channel_enable(struct damp_channel *dc, const struct damp_config *cf)
{
  for (const struct damp_rule *r = cf->rules; r; r = r->prev)
    dc->rule_count++;

  const struct filter **end = (dc->rules = xmalloc((dc->rule_count + 1) * sizeof *end)) + dc->rule_count;
  for (const struct damp_rule *r = cf->rules; r; r = r->prev)
    *--end = r->filter;

  dc->config = damp_cf_compile(cf);

  if (dc->import.engine)
    damping_engine_reconfigure(dc->import.engine, damp_now(), dc->config);
  else
  {
    struct damping_host host = damp_host(dc);
    dc->import.engine = damping_engine_new(dc->config, &host);
    dc->import.session_failed = 0;
  }
}

static void
damp_channel_disable(struct damp_channel *dc)
{
  /* Clearing logs the session's release, and hands the memory back */
  damping_clear_all(dc->import.engine);
  damping_engine_free(dc->import.engine);

  if (dc->import.engine && dc->import.may_hold)
    damp_judge_all_later(dc);

  dc->import.engine = NULL;
}

static void
damp_channel_configure(struct damp_channel *dc, const struct damp_config *cf)
{
  int reads_preference = cf->enabled && cf->preference;
  u32 community = reads_preference ? cf->preference->option.number : 0;

  /* Routes lose the tag, or keep it, from now on */
  if ((reads_preference != dc->import.reads_preference) || (community != dc->import.preference_community))
    damp_policy_changed(dc->c);

  dc->import.reads_preference = reads_preference;
  dc->import.preference_community = community;

  damp_drop_config(dc);

  if (cf->enabled)
    damp_channel_enable(dc, cf);
  else
    damp_channel_disable(dc);

  dc->features = damping_config_features(dc->config);
  damp_export_configure(dc, cf);
  damp_work_schedule(dc);
}

/* Called for a new protocol and after each reconfiguration. */
void
damp_proto_configure(struct bgp_proto *p)
{
  const struct damp_config *cf = &p->cf->damping;
  int wanted = cf->enabled || damp_export_is_wanted(cf);
  struct bgp_channel *c;

  if (!damp_orphans.head)
    init_list(&damp_orphans);

  /* A protocol with no neighbor address only listens for dynamic ones */
  BGP_WALK_CHANNELS(p, c)
  {
    if (wanted && !c->c.damping && damp_is_damped_type(c->c.net_type) && ipa_nonzero(p->remote_ip))
      damp_channel_attach(p, c);

    if (c->c.damping)
      damp_channel_configure(c->c.damping, cf);
  }

  while (!EMPTY_LIST(damp_orphans))
  {
    struct damp_channel *dc = SKIP_BACK(struct damp_channel, n, HEAD(damp_orphans));
    rem_node(&dc->n);
    rfree(dc);
  }
}

/* For BIRD 2, whose releases share no place in bgp_reconfigure() to call from. */
void
damp_proto_reconfigured(struct proto *p)
{
  if (p->proto == &proto_bgp)
    damp_proto_configure((struct bgp_proto *) p);
}

void
damp_channel_shutdown(struct bgp_channel *c)
{
  if (c->c.damping)
    damp_work_drop_routes(c->c.damping);
}

void
damp_channel_remove(struct channel *c)
{
  struct damp_channel *dc = c->damping;
  struct proto *p = c->proto;

  if (!dc)
    return;

  c->damping = NULL;

  if (!p->reconfiguring || !p->cf_new || (p->cf_new->protocol != p->proto))
    return rfree(dc);

  ev_postpone(&dc->event);
  tm_stop(&dc->timer);
  dc->c = NULL;
  rmove(dc, proto_pool);
  add_tail(&damp_orphans, &dc->n);
}

/* Called before the connection changes its state. */
void
damp_conn_state(struct bgp_conn *conn, uint new_state)
{
  struct bgp_proto *p = conn->bgp;
  struct bgp_channel *c;

  if ((conn->state == BS_ESTABLISHED) == (new_state == BS_ESTABLISHED))
    return;

  BGP_WALK_CHANNELS(p, c)
  {
    struct damp_channel *dc = c->c.damping;
    if (!dc)
      continue;

    /* A malformed update jumps out of the parser, past damp_receive_end() */
    dc->import.source = DAMP_RELOADED;
    damp_export_session(dc);

    /* There is a down code whenever the operator or a limit stops the protocol */
    if (new_state != BS_ESTABLISHED)
      dc->import.session_failed = !p->p.down_code;
    else if (dc->import.session_failed)
    {
      damping_session_flapped(dc->import.engine, damp_now());
      damp_work_schedule(dc);
    }
  }
}

/*
 *	BIRD -- Export damping: configuration
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#include "proto/bgp/damping/shim.h"

struct damp_option *
damp_export_cf_tag(u32 community)
{
  uint asn = community >> 16;

  if (!asn || (asn == 0xffff))
    cf_error("export_preference_community (%u, %u) is reserved (RFC 1997); use your own AS number",
	     asn, community & 0xffff);

  return damp_cf_option(NULL, "export_preference_community", NULL, community);
}

struct damp_urgent *
damp_export_cf_urgent(struct damp_urgent *prev, const struct filter *filter)
{
  uint count = 1;
  for (const struct damp_urgent *u = prev; u; u = u->prev)
    count++;

  if (count > DAMP_MAX_URGENT)
    cf_error("export_urgent may be given %u times; join some of the expressions with ||", DAMP_MAX_URGENT);

  struct damp_urgent *u = cfg_alloc(sizeof *u);
  *u = (struct damp_urgent) { prev, filter, damp_cf_position() };
  return u;
}

static u32
damp_cf_number(const struct damp_option *o)
{
  return o ? o->option.number : 0;
}

int
damp_export_is_wanted(const struct damp_config *cf)
{
  return damp_cf_pacing_method(cf) || cf->export.preference;
}

static int
damp_cf_is_pea(const struct damp_option *method)
{
  return method && !strcmp(method->option.text, "pea");
}

void
damp_export_postconfig(const struct bgp_config *cf)
{
  const struct damp_option *last = cf->damping.export_options;
  const struct damp_option *method = damp_cf_pacing_method(&cf->damping);
  const struct damp_urgent *urgent = cf->damping.export.urgent;
  struct damping_problem problem;
  uint count;
  struct damping_option *options = damp_cf_array(last, &count);

  if (!damping_pacer_check(options, count, &problem))
    damp_cf_report(cf, last, &problem, 1);

  /* An explicit `off' overrides a template on purpose */
  if ((last || urgent) && !damp_cf_find(last, "export_damping"))
    damp_cf_complain(cf, last ? last->at : urgent->at, "Export damping options have no effect without export_damping", 0);

  if (cf->rs_client && damp_cf_is_pea(method))
    damp_cf_complain(cf, method->at, "PEA rewrites the AS path, which a route server must not (RFC 7947); "
		     "use another export_damping for an rs client", 1);
}

static int
damp_urgent_same(const struct damp_urgent *new, const struct damp_urgent *old)
{
  for (; new && old; new = new->prev, old = old->prev)
    if (!filter_same(new->filter, old->filter))
      return 0;

  return !new && !old;
}

static void
damp_filters_configure(struct damp_channel *dc, const struct damp_urgent *urgent)
{
  struct damp_export *e = &dc->export;
  struct channel *c = &dc->c->c;

  /*
   * The pacer's records say which of the old expressions matched, so a new list makes them wrong.
   * Compare only while the channel is up, as the old list may be freed otherwise.
   */
  if ((c->channel_state == CS_UP) && !damp_urgent_same(urgent, e->urgent))
    damping_pacer_clear_all(e->pacer);

  e->urgent = urgent;
  e->filter_reads_tables = e->lookback && damp_filter_reads_tables(c->out_filter);

  for (const struct damp_urgent *u = urgent; u; u = u->prev)
    e->filter_reads_tables |= damp_filter_reads_tables(u->filter);
}

/* The neighbors of one table see the same changes, so they keep one penalty for a route between them. */
static void
damp_pacer_share(struct damp_channel *dc)
{
  static struct damping_activity *activity;

  if (!activity)
    activity = damping_activity_new();

  damping_pacer_share(dc->export.pacer, activity, (uintptr_t) dc->c->c.table);
}

static void
damp_pacer_configure(struct damp_channel *dc, const struct damp_config *cf)
{
  struct damp_export *e = &dc->export;
  int wanted = !!damp_cf_pacing_method(cf);
  int dry_run = damp_cf_number(damp_cf_find(cf->options, "damping_dry_run"));

  /* A dry run's idea of what the neighbor has is wrong, so it is not carried over */
  if (e->pacer && (!wanted || (dry_run != e->dry_run)))
  {
    damping_pacer_free(e->pacer);
    e->pacer = NULL;
    damp_export_sweep(dc, 1);
  }

  e->dry_run = dry_run;

  uint count;
  struct damping_option *options = damp_cf_array(cf->export_options, &count);

  if (e->pacer)
    damping_pacer_reconfigure(e->pacer, options, count);
  else if (wanted)
  {
    struct damping_host host = damp_log_host(dc);
    e->pacer = damping_pacer_new(options, count, &host);
    damp_cause_enable();
    damp_export_reset_pacer(dc);
  }

  if (e->pacer)
    damp_pacer_share(dc);

  e->lookback = damping_pacer_lookback(e->pacer);
}

/* Called for a new protocol and after each reconfiguration, once the import side is done. */
void
damp_export_configure(struct damp_channel *dc, const struct damp_config *cf)
{
  const struct bgp_proto *p = (void *) dc->c->c.proto;

  damp_hash_init();
  damp_final_forget(&dc->export.final);
  damp_tag_configure(dc, damp_cf_number(cf->export.preference));
  damp_pacer_configure(dc, cf);
  damp_filters_configure(dc, cf->export.urgent);
  damp_local_configure(dc);
  damp_dispute_listen(dc, p->conn && (p->conn->state == BS_ESTABLISHED));
}

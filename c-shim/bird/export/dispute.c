/*
 *	BIRD -- Export damping: the signature of a policy dispute
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * Duan et al., section 6.2: a neighbor loses our route because the new best one
 * runs through it. The best route's sender is told, and its engine decides whether
 * that has happened too often.
 *
 * The sender is often another protocol, which in BIRD 3 runs in a loop of its own
 * and may go down at any time. So it has an inbox, which is in a global list for
 * as long as its session is up. The list's lock is taken after any of BIRD's.
 */

#include <pthread.h>

#include "proto/bgp/damping/shim.h"

/* Further reports are lost. A dispute goes on, so it will be reported again. */
#define DAMP_INBOX_SIZE		4096

/* The engine ignores an older route, and a failover can make a whole table of those the best */
#define DAMP_RECENT		(10 S)

struct damp_report {
  struct damp_report *next;
  struct damping_route route;
  size_t path_size;
  byte path[0];
};

struct damp_inbox {
  struct damp_inbox *next;
  struct damp_channel *dc;
  struct damp_report *reports;		/* Last first */
  uint count;
  event event;
};

static struct damp_inbox *damp_inboxes;
static pthread_mutex_t damp_inboxes_lock = PTHREAD_MUTEX_INITIALIZER;

/* Empties the inbox, and returns its reports in the order of their arrival. */
static struct damp_report *
damp_inbox_take(struct damp_inbox *inbox)
{
  struct damp_report *first = NULL;

  pthread_mutex_lock(&damp_inboxes_lock);
  for (struct damp_report *r; (r = inbox->reports); first = r)
  {
    inbox->reports = r->next;
    r->next = first;
  }
  inbox->count = 0;
  pthread_mutex_unlock(&damp_inboxes_lock);

  return first;
}

/* With no engine, the reports are only freed. */
static void
damp_inbox_deliver(struct damp_inbox *inbox, struct damping_engine *engine)
{
  for (struct damp_report *r = damp_inbox_take(inbox), *next; r; r = next)
  {
    next = r->next;
    damping_route_disputed(engine, damp_now(), &r->route, &(struct damping_path) { r->path, r->path_size });
    xfree(r);
  }
}

static void
damp_inbox_event(void *data)
{
  struct damp_inbox *inbox = data;

  damp_inbox_deliver(inbox, inbox->dc->import.engine);
  damp_work_schedule(inbox->dc);
}

static struct damp_inbox *
damp_inbox_open(struct damp_channel *dc)
{
  struct damp_inbox *inbox = xmalloc(sizeof *inbox);
  *inbox = (struct damp_inbox) { .dc = dc, .event = { .hook = damp_inbox_event, .data = inbox } };

  pthread_mutex_lock(&damp_inboxes_lock);
  inbox->next = damp_inboxes;
  damp_inboxes = inbox;
  pthread_mutex_unlock(&damp_inboxes_lock);

  return inbox;
}

static void
damp_inbox_close(struct damp_inbox *inbox)
{
  pthread_mutex_lock(&damp_inboxes_lock);
  struct damp_inbox **link = &damp_inboxes;
  while (*link != inbox)
    link = &(*link)->next;
  *link = inbox->next;
  pthread_mutex_unlock(&damp_inboxes_lock);

  ev_postpone(&inbox->event);
  damp_inbox_deliver(inbox, NULL);
  xfree(inbox);
}

/* Called when the session or the configuration changes. */
void
damp_dispute_listen(struct damp_channel *dc, int established)
{
  struct damp_export *e = &dc->export;
  int wanted = established && (dc->features & DAMPING_DAMPS_DISPUTES);

  if (wanted && !e->inbox)
    e->inbox = damp_inbox_open(dc);
  else if (!wanted && e->inbox)
  {
    damp_inbox_close(e->inbox);
    e->inbox = NULL;
  }
}

static void
damp_inbox_post(struct damp_inbox *inbox, const net_addr *n, const rte *cause)
{
  struct damping_path path = damp_route_path(cause);
  struct damp_report *r = xmalloc(sizeof *r + path.size);

  *r = (struct damp_report) { inbox->reports, damp_route_from_net(n, cause->src->private_id), path.size };
  if (path.size)
    memcpy(r->path, path.data, path.size);

  inbox->reports = r;
  if (!inbox->count++)
    DAMP_EV_POST(inbox->dc->c->c.proto, &inbox->event);
}

static void
damp_report(const struct damp_channel *dc, const net_addr *n, const rte *cause)
{
  pthread_mutex_lock(&damp_inboxes_lock);

  for (struct damp_inbox *inbox = damp_inboxes; inbox; inbox = inbox->next)
    if ((inbox->dc->c->c.proto == DAMP_PROTO(cause)) && (inbox->dc->afi == dc->afi) && (inbox->count < DAMP_INBOX_SIZE))
      damp_inbox_post(inbox, n, cause);

  pthread_mutex_unlock(&damp_inboxes_lock);
}

static int
damp_runs_through(const struct bgp_proto *p, const rte *r)
{
  if (!r || damp_is_local(r))
    return 0;

  const eattr *path = bgp_find_attr(DAMP_EATTRS(r), BA_AS_PATH);
  return (DAMP_PROTO(r) == &p->p) || (path && as_path_contains(path->u.ptr, p->remote_as, 1));
}

static void
damp_report_if_cause(struct damp_channel *dc, const net_addr *n, const rte *best)
{
  if (damp_runs_through((void *) dc->c->c.proto, best) && (best->lastmod + DAMP_RECENT > current_time()))
    damp_report(dc, n, best);
}

void
damp_dispute_watch(struct damp_channel *dc, const struct damp_change *change)
{
  /* With ADD-PATH the neighbor keeps our old route when it is no longer the best */
  if (change->is_feed || !change->neighbor_has_route || dc->c->add_path_tx ||
      damp_runs_through((void *) dc->c->c.proto, change->old))
    return;

  /* BIRD does send a path that holds the neighbor's AS, and the neighbor takes it as a withdrawal */
  if (change->new)
  {
    rte best = damp_export_unfiltered(change->new);
    damp_report_if_cause(dc, change->net, &best);
    return;
  }

  DAMP_TABLE_LOCKED(dc)
  {
    const rte *best = damp_table_first(dc, change->net);

    if (best && !(best->flags & REF_FILTERED))
      damp_report_if_cause(dc, change->net, best);
  }
}

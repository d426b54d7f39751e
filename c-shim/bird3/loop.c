/*
 *	BIRD -- Route flap damping: following a protocol from loop to loop
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * Before 3.3 a protocol has a loop of its own only while it runs, and is in the
 * main loop while it is down. History goes on decaying all the while, so our
 * event and timer move with it. Each move is next to a change of state.
 */

#include "proto/bgp/damping/shim.h"

void
damp_proto_state_changed(struct proto *p)
{
  struct channel *c;

  WALK_LIST(c, p->channels)
    if (c->damping)
    {
      ev_postpone(&c->damping->event);
      tm_stop(&c->damping->timer);
      damp_work_schedule(c->damping);
    }
}

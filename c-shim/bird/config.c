/*
 *	BIRD -- Route flap damping: configuration
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

/*
 * The grammar only collects options by name. What they mean, and whether they
 * make sense together, is up to the library.
 */

#include "proto/bgp/damping/shim.h"

struct damp_position
damp_cf_position(void)
{
  return (struct damp_position) { ifs->file_name, ifs->lino, ifs->chno - ifs->toklen + 1 };
}

struct damp_option *
damp_cf_option(struct damp_option *prev, const char *name, const char *text, uint number)
{
  struct damp_option *o = cfg_alloc(sizeof *o);
  *o = (struct damp_option) { prev, { name, text, number }, damp_cf_position() };
  return o;
}

/* The option of this name that is in force, or NULL. */
const struct damp_option *
damp_cf_find(const struct damp_option *last, const char *name)
{
  while (last && strcmp(last->option.name, name))
    last = last->prev;

  return last;
}

u32
damp_cf_community(uint asn, uint value)
{
  if ((asn > 0xffff) || (value > 0xffff))
    cf_error("Community (%u, %u) is out of range; use two numbers from 0 to 65535", asn, value);

  return (asn << 16) | value;
}

/* The options in their written order, in temporary memory. */
struct damping_option *
damp_cf_array(const struct damp_option *last, uint *count)
{
  *count = 0;
  for (const struct damp_option *o = last; o; o = o->prev)
    ++*count;

  struct damping_option *array = tmp_allocz((*count + 1) * sizeof *array), *end = array + *count;
  for (const struct damp_option *o = last; o; o = o->prev)
    *--end = o->option;

  return array;
}

void
damp_cf_complain(const struct bgp_config *cf, struct damp_position at, const char *message, int fatal)
{
  if (!fatal)
  {
    log(L_WARN "%s:%d:%d: %s: %s", at.file, at.line, at.column, cf->c.name, message);
    return;
  }

  /* cf_error() blames the lexer's position, which is the end of the protocol by now */
  ifs->file_name = at.file;
  ifs->lino = at.line;
  ifs->chno = at.column;
  ifs->toklen = 1;
  cf_error("%s: %s", cf->c.name, message);
}

/* Reports a problem with the options that damp_cf_array() gave, at the line at fault. */
void
damp_cf_report(const struct bgp_config *cf, const struct damp_option *last,
	       const struct damping_problem *problem, int fatal)
{
  uint count;
  damp_cf_array(last, &count);

  while ((problem->option >= 0) && ((int) --count > problem->option))
    last = last->prev;

  damp_cf_complain(cf, last ? last->at : damp_cf_position(), problem->message, fatal);
}

/* Configurations for the EPFL's damping patch are from before BIRD had channels. */
static void
damp_cf_next_hop_self(struct bgp_config *cf)
{
  struct bgp_channel_config *cc;

  BGP_CF_WALK_CHANNELS(cf, cc)
    if (!cc->next_hop_self)
      cc->next_hop_self = NH_ALL;
}

/* The option that turns pacing on, or NULL. */
const struct damp_option *
damp_cf_pacing_method(const struct damp_config *cf)
{
  const struct damp_option *o = damp_cf_find(cf->export_options, "export_damping");
  return (o && strcmp(o->option.text, "off")) ? o : NULL;
}

void
damp_postconfig(struct bgp_config *cf)
{
  if (cf->damping.next_hop_self)
    damp_cf_next_hop_self(cf);

  damp_export_postconfig(cf);
  damp_import_postconfig(cf);
}

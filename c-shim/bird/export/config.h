/*
 *	BIRD -- Export damping: its part of a BGP protocol's configuration
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_EXPORT_CONFIG_H_
#define _BIRD_DAMPING_EXPORT_CONFIG_H_

/* The options that the shim acts on itself. The pacer's are in &damp_config. */
struct damp_export_config {
  struct damp_option *preference;	/* export_preference_community */
  struct damp_urgent *urgent;		/* Last first */
};

#endif

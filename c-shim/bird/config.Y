/*
 *	BIRD -- Route flap damping: grammar
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

CF_HDR

#include "proto/bgp/damping/shim.h"

CF_DEFINES

#define DAMP_CFG (&BGP_CFG->damping)

static struct damp_option **this_damp_options;

static void
damp_set(const char *name, const char *text, uint number)
{
  *this_damp_options = damp_cf_option(*this_damp_options, name, text, number);
}

CF_DECLS

CF_KEYWORDS(DAMPING, DAMPENED, PATHS, CLEAR, CUT_THRESHOLD, REUSE_THRESHOLD,
	HALF_TIME, HALF_TIME_UNREACHABLE, TMAX_HOLD, MAX_PENALTY, WITHDRAW_PENALTY,
	READVERTISE_PENALTY, ATTRIBUTE_PENALTY, DAMPING_PRESET, DAMPING_MAX_HISTORY,
	DAMPING_DRY_RUN, DAMPING_RULE, DAMPING_ALGORITHM, DAMPING_KEEP_REACHABLE,
	DAMPING_WINDOW_TIME, DAMPING_WINDOW_WEIGHT, DAMPING_WINDOW_CUT, DAMPING_WINDOW_REUSE,
	DAMPING_PREFERENCE_COMMUNITY, SESSION_DAMPING, SESSION_PENALTY)

%type <i> damp_switch
%type <i32> damp_community
%type <ps> damp_protocols
%type <net_ptr> damp_for

CF_GRAMMAR

bgp_proto:
   bgp_proto damp_in_protocol damp_option ';'
 | bgp_proto damp_in_protocol damp_switch ';' { DAMP_CFG->enabled = $3; }
 | bgp_proto damp_in_protocol DAMPING_PREFERENCE_COMMUNITY damp_community ';' {
     DAMP_CFG->preference = damp_cf_option(NULL, "damping_preference_community", NULL, $4);
   }
 | bgp_proto NEXT HOP SELF ';' { DAMP_CFG->next_hop_self = 1; }
 | bgp_proto damp_rule_start '{' damp_rule_options '}' ';'
 ;

damp_in_protocol: /* empty */ { this_damp_options = &DAMP_CFG->options; } ;

damp_rule_start: DAMPING_RULE where_filter {
     DAMP_CFG->rules = damp_cf_rule(DAMP_CFG->rules, $2);
     this_damp_options = &DAMP_CFG->rules->options;
   }
 ;

damp_rule_options:
   /* empty */
 | damp_rule_options damp_option ';'
 | damp_rule_options damp_switch ';'
 ;

damp_switch: ROUTE damp_damping bool { damp_set("route damping", NULL, $$ = $3); } ;

/* A name that the user has defined hides the keyword */
damp_damping: DAMPING | damp_hidden_damping ;

damp_hidden_damping: CF_SYM_KNOWN {
     if (strcmp($1->name, "damping"))
       cf_error("syntax error, unexpected name %s", $1->name);
   }
 ;

damp_option:
   CUT_THRESHOLD expr { damp_set("cut_threshold", NULL, $2); }
 | REUSE_THRESHOLD expr { damp_set("reuse_threshold", NULL, $2); }
 | HALF_TIME expr { damp_set("half_time", NULL, $2); }
 | HALF_TIME_UNREACHABLE expr { damp_set("half_time_unreachable", NULL, $2); }
 | TMAX_HOLD expr { damp_set("tmax_hold", NULL, $2); }
 | MAX_PENALTY expr { damp_set("max_penalty", NULL, $2); }
 | WITHDRAW_PENALTY expr { damp_set("withdraw_penalty", NULL, $2); }
 | READVERTISE_PENALTY expr { damp_set("readvertise_penalty", NULL, $2); }
 | ATTRIBUTE_PENALTY expr { damp_set("attribute_penalty", NULL, $2); }
 | DAMPING_PRESET text { damp_set("damping_preset", $2, 0); }
 | DAMPING_MAX_HISTORY expr { damp_set("damping_max_history", NULL, $2); }
 | DAMPING_DRY_RUN bool { damp_set("damping_dry_run", NULL, $2); }
 | DAMPING_ALGORITHM text { damp_set("damping_algorithm", $2, 0); }
 | DAMPING_KEEP_REACHABLE bool { damp_set("damping_keep_reachable", NULL, $2); }
 | DAMPING_KEEP_REACHABLE TEXT { damp_set("damping_keep_reachable", $2, 0); }
 | DAMPING_WINDOW_TIME expr { damp_set("damping_window_time", NULL, $2); }
 | DAMPING_WINDOW_WEIGHT expr { damp_set("damping_window_weight", NULL, $2); }
 | DAMPING_WINDOW_CUT expr { damp_set("damping_window_cut", NULL, $2); }
 | DAMPING_WINDOW_REUSE expr { damp_set("damping_window_reuse", NULL, $2); }
 | SESSION_DAMPING bool { damp_set("session_damping", NULL, $2); }
 | SESSION_PENALTY expr { damp_set("session_penalty", NULL, $2); }
 ;

damp_community: '(' expr ',' expr ')' { $$ = damp_cf_community($2, $4); } ;

damp_protocols:
   proto_patt
 | /* empty */ { $$.ptr = NULL; $$.patt = 1; }
 ;

damp_for:
   /* empty */ { $$ = NULL; }
 | FOR net_any {
     if (!damp_is_damped_type($2->type))
       cf_error("Expected an IP or VPN prefix");
     $$ = $2;
   }
 ;

CF_CLI_HELP(SHOW DAMPENED, ..., [[Show what route flap damping suppresses]])
CF_CLI(SHOW DAMPENED PATHS, damp_protocols, [<protocol> | \"<pattern>\" | all], [[Show suppressed routes]])
{ damp_command(DAMP_SHOW_PATHS, $4, NULL); } ;

CF_CLI(SHOW DAMPING, damp_protocols damp_for, [<protocol>] [for <prefix>], [[Show damping parameters and history]])
{ damp_command(DAMP_SHOW_ALL, $3, $4); } ;

CF_CLI_HELP(CLEAR, ..., [[Clear state]])
CF_CLI(CLEAR DAMPING, damp_protocols damp_for, [<protocol>] [for <prefix>], [[Forget damping history and release routes]])
{ damp_command(DAMP_CLEAR, $3, $4); } ;

cli_cmd:
   SHOW damp_hidden_damping damp_protocols damp_for END { damp_command(DAMP_SHOW_ALL, $3, $4); }
 | CLEAR damp_hidden_damping damp_protocols damp_for END { damp_command(DAMP_CLEAR, $3, $4); }
 ;

CF_CODE

CF_END

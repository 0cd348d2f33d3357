/* The conditions `shaft NAME braked`, `crashed` and `falling`. */
#include "plant/crossing.h"
#include "script/plant.h"

bool plant_parse_term(struct parser *parser, const struct rig_shaft *shaft, enum plant_state state,
                      struct plant_term *term)
{
    struct words *words = &parser->words;
    term->state = state;
    words_cut(words);
    if (state != PLANT_FALLING)
        return true;
    bool is_time = words_accept(words, "longer");
    if (!is_time && !words_accept(words, "further"))
        return true;
    if (!words_require(words, "than"))
        return false;
    words_cut(words);
    if (is_time)
        return words_take_time(words, &term->time);
    return parser_take_turns(parser, shaft, DIMENSION_DISTANCE, &term->distance, NULL) &&
           (real_sign(term->distance) >= 0 ||
            problem_set(words->problem, "a fall counts in the load's direction; write it without the minus"));
}

static turns fallen_by(void *context, nanos time)
{
    const struct mechanics *mechanics = context;
    struct fall fall = mechanics_fall(mechanics);
    return real_scale(real_sub(shaft_position(mechanics_shaft(mechanics), time), fall.origin),
                      fall.direction);
}

/* A fall of no duration does not count, as when the brake opens at the instant that the drive is enabled. */
static bool is_falling(const struct plant_term *term, struct mechanics *mechanics, nanos now)
{
    struct fall fall = mechanics_fall(mechanics);
    return now > after(fall.from, term->time) && now < fall.until &&
           (real_is_zero(term->distance) || real_less(term->distance, fallen_by(mechanics, now)));
}

bool plant_term_holds(const struct plant_term *term, const struct rig_shaft *shaft, nanos now)
{
    struct mechanics *mechanics = rig_shaft_mechanics(shaft);
    switch (term->state) {
    case PLANT_BRAKED:
        return mechanics_brake_is_closed(mechanics);
    case PLANT_CRASHED:
        return mechanics_crash(mechanics)->time <= now;
    default:
        return is_falling(term, mechanics, now);
    }
}

bool plant_state_is_possible(enum plant_state state, const struct rig_shaft *shaft)
{
    const struct mechanics *mechanics = rig_shaft_mechanics(shaft);
    if (state == PLANT_CRASHED)
        return shaft_end_stops(mechanics_shaft(mechanics)) || mechanics_crash(mechanics)->time != NEVER;
    return state != PLANT_FALLING || mechanics_can_fall(mechanics);
}

nanos plant_term_next_change(const struct plant_term *term, const struct rig_shaft *shaft, nanos now)
{
    struct mechanics *mechanics = rig_shaft_mechanics(shaft);
    if (term->state == PLANT_CRASHED && mechanics_crash(mechanics)->time > now)
        return mechanics_crash(mechanics)->time;
    struct fall fall = mechanics_fall(mechanics);
    if (term->state != PLANT_FALLING || fall.from == NEVER || now >= fall.until)
        return NEVER;
    if (now <= after(fall.from, term->time))
        return after(fall.from, term->time + 1);
    if (is_falling(term, mechanics, now))
        return fall.until;
    struct band so_far = {real_of(-INFINITY), term->distance};
    return crossing_find((struct curve){fallen_by, mechanics}, &so_far, now, fall.until);
}

static void explain_crash(const struct mechanics *mechanics, nanos now, struct strbuf *out)
{
    static const char *const causes[] = {
        [CRASH_DRIVEN] = "was driven", [CRASH_FALLING] = "fell", [CRASH_COASTING] = "coasted"};
    const struct crash *crash = mechanics_crash(mechanics);
    if (crash->time > now) {
        strbuf_add(out, "has not run into an end stop");
        return;
    }
    strbuf_addf(out, "%s into its %s end stop at %.1f rpm (%.1f mm/s)", causes[crash->cause],
                crash->is_at_high_stop ? "upper" : "lower", fabs(crash->speed) * 60,
                fabs(crash->speed) * real_to_double(shaft_lead(mechanics_shaft(mechanics))));
}

static void explain_fall(struct mechanics *mechanics, nanos now, struct strbuf *out)
{
    if (!is_falling(&(struct plant_term){0}, mechanics, now)) {
        strbuf_add(out, "is not falling");
        return;
    }
    strbuf_addf(out, "has fallen %.1f mm in %.1f ms, as no drive and no brake holds its load",
                real_to_double(real_mul(fallen_by(mechanics, now), shaft_lead(mechanics_shaft(mechanics)))),
                (double)(now - mechanics_fall(mechanics).from) / MILLISECOND);
}

void plant_term_explain(const struct plant_term *term, const struct rig_shaft *shaft, nanos now,
                        struct strbuf *out)
{
    struct mechanics *mechanics = rig_shaft_mechanics(shaft);
    strbuf_addf(out, "shaft %s ", rig_shaft_name(shaft));
    if (term->state == PLANT_BRAKED)
        strbuf_add(out, mechanics_brake_is_closed(mechanics) ? "is braked" : "is not braked");
    else if (term->state == PLANT_CRASHED)
        explain_crash(mechanics, now, out);
    else
        explain_fall(mechanics, now, out);
}

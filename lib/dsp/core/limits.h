// A limit that a decision uses is wrapped in one of these three functions, which say where its
// value came from. A limit's unit is in its name or its comment.
#pragma once

namespace gr::costasqpsk::dsp {

//! The value follows from a formula, which the limit's comment gives.
template <class Number>
constexpr Number derived(Number value)
{
    return value;
}

//! The value was tuned on seeded scenes, and has no deeper reason. In carrier/ and costas/ those
//! are seeds 0 to 7,999 of `bench duel`, and `bench lock`; those of oversampling had scenes like
//! its oversampled ones. In receiver/ they are the seeds below 720,000 of `bench truth`, with
//! `bench impairments` and `bench recordings`.
template <class Number>
constexpr Number fitted(Number value)
{
    return value;
}

//! The value is a choice, such as how long to wait or how much to spend.
template <class Number>
constexpr Number policy(Number value)
{
    return value;
}

} // namespace gr::costasqpsk::dsp

#pragma once

// A large allocation sets off a collection in V8, whose threads hand work to each other several times while
// the event loop stands still. With the pool on every core, each hand-over would wait for the scheduler's
// next tick.

namespace exg {

// Makes `giveWay` yield for as long as a collection usually takes.
void expectCollection();

// Call it often from long work.
void giveWay();

}  // namespace exg

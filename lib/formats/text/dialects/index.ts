// Most layouts follow the heads quoted in public parsers. Other sources: the WESAD data set and conversion.py of
// pluxbiosignals/biosignalsnotebooks (OpenSignals), physiopy/phys2bids (AcqKnowledge, LabChart), and the makers' notes
// (LabChart, Empatica). docs/formats/text.md lists what is unconfirmed.

import { acqKnowledge } from "./acqknowledge";
import { appleWatch } from "./apple-watch";
import { brainFlow } from "./brainflow";
import { delsysDiscover, delsysEmgWorks } from "./delsys";
import type { Dialect } from "./dialect";
import { emotiv } from "./emotiv";
import { empatica } from "./empatica";
import { labChart } from "./labchart";
import { mindMonitor, museLsl } from "./muse";
import { openBci } from "./openbci";
import { openSignals } from "./opensignals";
import { openVibe } from "./openvibe";
import { vicon } from "./vicon";

/** The first that knows a file gets it. */
export const DIALECTS: readonly Dialect[] = [
  openSignals,
  labChart,
  acqKnowledge,
  emotiv,
  vicon,
  delsysEmgWorks,
  delsysDiscover,
  appleWatch,
  empatica,
  openVibe,
  mindMonitor,
  openBci,
  museLsl,
  brainFlow,
];

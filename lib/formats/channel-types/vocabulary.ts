// The words by which labels name signals. Patterns are matched against upper case, with single spaces between words.

type Table = readonly (readonly [RegExp, string])[];

/** Any of some space-separated patterns, as a whole word; digits may touch it. */
const anyWord = (words: string): RegExp => new RegExp(`(?<![A-Z])(${words.replace(/ /g, "|")})(?![A-Z])`);

/** EDF+ has a label start with the type of its signal (edfplus.info/specs/edftexts.html). */
export const TYPE_WORDS: Table = [
  [/^(STATUS|TRIGGER)$/, "stim"],
  [/^E[CK]G(?![A-Z])/, "ecg"],
  [/^EOG(?![A-Z])/, "eog"],
  [/^EMG(?![A-Z])/, "emg"],
  [/^RESP(IRATION)?(?![A-Z])/, "resp"],
  [/^TEMP(ERATURE)?(?![A-Z])/, "temperature"],
  [/^(S[AP]O2|BIO )/, "bio"],
  [/^SEEG /, "seeg"],
  [/^ECOG /, "ecog"],
  [/^DBS /, "dbs"],
  [/^(MISC|EVENT|LIGHT|SOUND)(?![A-Z])/, "misc"],
];

/** Words that no electrode is called, in the order in which they are tried. */
export const SIGNAL_WORDS: Table = [
  // Measures of an electrode, which are named after it.
  [/^(RAW ?)?[CE]Q( |$)|^(POW|PM|MOT|HSI|DELTA|THETA|ALPHA|BETA|GAMMA) [A-Z]|QUALITY|IMPEDANCE/, "misc"],
  [/^(STI ?\d+|STIM(ULUS)?|TRIG(GER)?S?|STATUS|MARKERS?)( CHANNEL)?$|^(TRIG(GER)?|MARKER) ?\d+$/, "stim"],
  [/E[CK]G(?![A-Z]{3})/, "ecg"],
  [/EOG|^[HV]EO[LRUD]?$|^[LR] ?EYE|^EYE/, "eog"],
  [/EMG/, "emg"],
  [anyWord("EYES? CANTHUS"), "eog"],
  [
    anyWord(
      "[LRC]?CHIN[LRCZA]? (SUB)?MENT(AL|ALIS|ON) KINN [LR]?LEGS?[LR]? [LR]?ARM[LR]? TIB(IAL(IS)?)?[LR]? " +
        "MASSETER DELTOID BICEPS TRICEPS ZYGOMATICUS CORRUGATOR",
    ),
    "emg",
  ],
  [
    anyWord(
      "RESP(IRAT[A-Z]+)? THOR(AX|ACIC)? THO CHEST ABD(O|OM|OMEN|OMINAL)? (AIR|C|X|N)?FLOW AIR NASAL ORAL " +
        "ORONASAL CANNULA THERM(ISTOR|OCOUPLE|O)? EFFORT BREATH(ING)? PTAF X?SUM RIBCAGE [CB]I?PAP (ET)?CO2",
    ),
    "resp",
  ],
  [anyWord("GSR EDA"), "gsr"],
  [anyWord("TEMPERATURE"), "temperature"],
  [
    /S[AP][O0]2|OSAT|PULSE.|PLETH|HEART|^H R$|^OX(Y|IM)|(?<![A-Z])(PLET|PPG|BVP|N?IBP|ABP|CVP|ICP)(?![A-Z])/,
    "bio",
  ],
  [/^\$|ACCEL|GYRO|MAGNETO|TIME ?STAMP|COUNTER|INTERPOLATED|BATTERY|MARKER|PHOTIC|SNOR|TRIGGER/, "misc"],
  [
    anyWord(
      "ACC[XYZ]? MAG[XYZ] QUATERNION AUX DC ERGO? MIC(ROPHONE)? AUDIO SOUND LIGHT PHOTO(DIODE|SENSOR)? " +
        "(BODY)?POS(ITION)? BODY ACTIVITY GRAVITY PRES(S|SURE)? LEAK STAT EVENTS? MARK BURSTS SUPPR VNS " +
        "TIME PACKET SAMPLE SYNC CRC CHECKSUM DIGITAL ANALOG UNUSED EMPTY",
    ),
    "misc",
  ],
];

/** Abbreviations that also name the shafts of implants: LOC is an eye, but LOC1 to LOC8 are lateral occipital. */
export const SHORT_WORDS: Table = [
  [/^([LR]OC|LUC|RLC|[LR]HE|[LR]VE|[IS]O|LO)$/, "eog"],
  [/^[LR]AT$/, "emg"],
  [/^(HR|DHR|PR|RR|IBI|BP|ART|PAP)$/, "bio"],
  [/^MK$/, "misc"],
];

/** Signal words that are places in the brain as well, such as the anterior cingulate cortex. */
export const ALSO_SHAFT = /^(ACC|POS|PRES|THO|MIC|ICP|PPG|SUM|TIB)$/;

/** Leads that only an ECG has, and those that are its leads only in such company, or in a WFDB record. */
export const LIMB_LEAD = /^(LEAD ?(I{1,3}|\d)|(ML|D)?I{2,3}|AV[RLF]|MCL\d)$/;
export const OTHER_LEAD = /^(LEAD ?)?((ML|D)?I|(MC?L|M?V|C[MCS]|D)\d?R?|V[XYZ]|[AE] ?[SI])\+?$/;

/** The 10-5 system, and the electrodes that clinics add to it. CHB-MIT spells O1 with a zero. */
export const SCALP = new RegExp(
  "^((FP|AF[PF]?|FF[CT]|F[CT]|FCC|FTT|CCP|TTP|[CT]PP?|PPO|POO?|OI|[FCTPO])(Z|[1-9]|10)[HP']?|[NI]Z|" +
    "(A|M|I|SP|PG|CB|0)[12]|[LR](M|PA|E|MAST)|.*(MASTOID|EARLOBE).*)$",
);

/** An amplifier's extra inputs, which take whatever is plugged in: BioSemi's, ANT's, Nihon Kohden's E. */
export const EXTRA_INPUT = /^((EXG|EXT?|BIP) ?\d+|E)$/;
/** Nihon Kohden's and Natus's spare inputs, but also a possible name of a shaft. */
export const SPARE_INPUT = /^X\d+$/;
/** A channel that has a number in place of a name. */
export const NUMBERED = /^(CH(AN(NEL)?)?|ELEC(TRODE)?) ?\d+$/;

/** The type that a unit of another quantity gives where the label says nothing. */
export const UNITS: Table = [
  [/^(bpm|beats?\/min|mmhg)$/i, "bio"],
  [/^((°|º|deg(rees?)?) ?[CF]|celsius)$/i, "temperature"],
  [/^([uµμ]S|microsiemens|[uµμ]mho)$/, "gsr"],
];

export function lookUp(table: Table, text: string): string | undefined {
  return table.find(([pattern]) => pattern.test(text))?.[1];
}

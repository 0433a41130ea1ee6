# The numbers that the four papers publish, with their places. `make validation` sets ours beside them.
# Every value is read as text, so that it keeps its printed digits. "-" is an empty cell.
#
# A table's `rows` are named by polarisation and quantity: Rm and Tm are orders, A is the absorption, R the sum of the
# reflected orders, and RT that of all orders. `case` names the same grating in benchmarks/cases, and `second` the
# method of ours that checks it. In Goray's columns MM is a modal, CWM a coupled-wave, CM Chandezon's and IM an
# integral method, and i.c. is the infinite-conductivity shortcut.

tables:
  goray2001-table1-sine:
    place: Table 1, grating 1
    unit: "%"
    case: dielectric-sine
    second: mim
    columns: [MM Li, IM Li, IM Goray]
    rows:
      TM R-2: [0.173, 0.145, 0.186]
      TM R-1: [0.0667, 0.0816, 0.0638]
      TM R0: [0.0187, 0.0306, 0.0222]
      TM T-3: [1.28, 1.22, 1.23]
      TM T-2: [21.3, 21.2, 21.2]
      TM T-1: [46.2, 46.4, 46.3]
      TM T0: [18.4, 18.6, 18.5]
      TM T1: [12.6, 12.7, 12.4]
  goray2001-table1-deep-sawtooth:
    place: Table 1, grating 2
    unit: "%"
    case: dielectric-sawtooth-deep
    second: mim
    columns: [CWM Moharam, IM Goray]
    variant: { name: Mirrored, setting: grating.profile.apex=0 }
    note: >-
      **Not reproduced, and not explained.** The two published methods agree with each other, and ours with each other,
      so the paper probably solved another grating than its table's head describes. Mirroring the groove does not
      account for it. The paper marks the first three coupled-wave values as approximate. Goray's two columns carry no polarisation in
      the text; the one that is near the coupled-wave column is taken as TE.
    rows:
      TE R-1: [1.0, 1.31]
      TE R0: [0.5, 0.590]
      TE T-2: [0.5, 0.415]
      TE T-1: [51.0, 51.5]
      TE T0: [44.5, 44.6]
      TE T1: [2.5, 2.15]
      TM R-1: ["-", 0.541]
      TM R0: ["-", 0.288]
      TM T-2: ["-", 11.2]
      TM T-1: ["-", 43.4]
      TM T0: ["-", 33.4]
      TM T1: ["-", 11.6]
  goray2001-table1-sawtooth:
    place: Table 1, grating 3
    unit: "%"
    case: dielectric-sawtooth
    second: mim
    columns: [CM Plumey, CWM Plumey, IM Goray]
    rows:
      TM R-2: [2.70, 2.68, 2.56]
      TM R-1: [0.1, 0.096, 0.102]
      TM R0: [0.006, 0.006, 0.0058]
      TM T-2: [12.19, 12.09, 12.521]
      TM T-1: [21.99, 22.01, 22.08]
      TM T0: [62.48, 62.58, 62.09]
      TM T1: [0.532, 0.536, 0.451]
  goray2001-table1-lamellar:
    place: Table 1, grating 4
    unit: "%"
    case: dielectric-lamellar-deep
    second: mim
    columns: [MM Li, IM Goray]
    rows:
      TM R-1: [0.150, 0.330]
      TM R0: [3.071, 3.213]
      TM T-2: [0.0709, 0.0748]
      TM T-1: [13.89, 13.12]
      TM T0: [80.41, 79.65]
      TM T1: [2.40, 2.45]
  goray2001-table2-lamellar:
    place: Table 2, grating 1
    unit: "%"
    case: metal-lamellar
    second: mim
    columns: [MM Li, CWM Granet, IM Goray]
    rows:
      TM R-1: [10.16, 10.15, 10.16]
      TM R0: [84.84, 84.74, 84.32]
      TM A: [5.0, 5.11, 4.99]
  goray2001-table2-sine:
    place: Table 2, grating 2
    unit: "%"
    case: metal-sine
    second: mim
    columns: [MM Li, IM Li, IM Goray]
    note: Section 6 says that the modal column cut the sine into only 10 slices.
    rows:
      TM R-2: [12.64, 15.7, 18.81]
      TM R-1: [6.03, 7.9, 10.96]
      TM R0: [66.09, 56.6, 57.89]
      TM A: [15.24, "-", 12.55]
  goray2001-table2-sawtooth:
    place: Table 2, grating 3
    unit: "%"
    case: metal-sawtooth
    second: mim
    columns: [CM Plumey, CWM Plumey, IM Goray]
    rows:
      TM R-2: [46.88, 42.75, 46.39]
      TM R-1: [10.39, 10.43, 10.64]
      TM R0: [1.697, 1.459, 1.595]
      TM A: [41.03, 45.37, 41.89]
  goray2001-table2-echelette:
    place: Table 2, grating 4
    unit: "%"
    case: metal-echelette
    second: mim
    columns: [CM Li, IM Goray]
    rows:
      TM R-2: [70.04, 69.80]
      TM R-1: [2.767, 2.866]
      TM R0: [2.499, 2.566]
      TM R1: [0.9757, 1.063]
      TM A: [23.72, 23.78]
  goray2001-table3-sine:
    place: Table 3, grating 1
    unit: "%"
    case: metal-sine-deep
    second: mim
    columns: [CM Li, IM Goray]
    rows:
      TM R-2: [42.21, 41.39]
      TM R-1: [14.44, 13.69]
      TM R0: [24.80, 24.55]
      TM A: [18.56, 18.46]
  goray2001-table3-sawtooth:
    place: Table 3, grating 2
    unit: "%"
    case: metal-sawtooth-infrared
    second: mim
    columns: [CM Li, IM Goray, IM i.c. Goray]
    note: >-
      The paper suspects the Chandezon column of slow convergence. The i.c. column is an approximation, which the
      paper itself rejects for this grating.
    rows:
      TM R-6: ["-", 0.736, 0.644]
      TM R-5: [1.073, 1.265, 1.714]
      TM R-4: [2.229, 2.352, 2.161]
      TM R-3: [32.47, 32.12, 31.28]
      TM R-2: [6.974, 8.455, 12.39]
      TM R-1: [1.089, 1.202, 3.197]
      TM R0: [0.0342, 0.0727, 0.0510]
      TM R1: [0.356, 0.441, 0.477]
      TM R2: [0.960, 1.013, 1.113]
      TM R3: [20.15, 18.34, 21.53]
      TM R4: [12.35, 11.10, 14.05]
      TM A: [13.12, 13.72, 1.57]
  goray2001-table3-deep-lamellar:
    place: Table 3, grating 3
    unit: "%"
    case: metal-lamellar-deep
    second: mim
    columns: [CWM Granet, IM Goray]
    note: >-
      The text has these rows at orders -2 and -1, but only -1 and 0 propagate, so they are moved here. The coupled-wave
      absorption is printed as 54.06, which would make the balance 109; it is taken as 45.06, which gives the printed 100.
    rows:
      TM R-1: [4.99, 8.116]
      TM R0: [49.95, 44.27]
      TM A: [45.06, 46.15]
  goray2001-table3-gold-lamellar:
    place: Table 3, grating 4
    unit: "%"
    case: metal-lamellar-infrared
    second: mim
    columns: [MM Li, IM Goray, IM i.c. Goray]
    note: >-
      The text has the strong row at order -2, which does not propagate; it is moved to order 0 here. The i.c. column
      is an approximation.
    rows:
      TM R-1: [0.0522, 0.0461, 0.0053]
      TM R0: [95.55, 93.78, 97.92]
      TM A: [4.40, 4.44, 1.12]

  maystre-table1-pec-sine:
    place: Table 4.1
    case: pec-sine
    second: mim
    columns: [P = 50, P = 110]
    rows:
      TE R-1: [0.4659, 0.4659]
      TE R0: [0.5334, 0.5341]
      TM R-1: [0.9579, 0.9579]
      TM R0: [0.0421, 0.0421]
  maystre-table2-pec-echelette:
    place: Table 4.2
    case: pec-echelette
    second: mim
    columns: [P = 110, P = 250]
    note: >-
      The theorem of Marechal and Stroke gives exactly 1 and 0 in TM. The last printed sums are 0.9967 in TE and 0.9989
      in TM, where 1 is exact.
    rows:
      TE R-1: [0.5929, 0.5932]
      TE R0: [0.4055, 0.4035]
      TM R-1: [0.9984, 0.9989]
      TM R0: [0.0000, 0.0000]
  maystre-table3-pec-lamellar:
    place: Table 4.3
    case: pec-lamellar
    second: mim
    columns: [P = 150, P = 250]
    note: The last printed sums are 1.0021 in TE and 0.9939 in TM, where 1 is exact.
    rows:
      TE R-1: [0.3279, 0.3288]
      TE R0: [0.6659, 0.6733]
      TM R-1: [0.8201, 0.8214]
      TM R0: [0.1718, 0.1725]
  maystre-table4-aluminium-sine:
    place: Table 4.4
    case: aluminium-sine
    second: mim
    columns: [P = 30, P = 100]
    note: The text counts three reflected orders, but order 1 is evanescent at this angle.
    rows:
      TE R-1: [0.5203, 0.5204]
      TE R: [0.9655, 0.9655]
      TM R-1: [0.4321, 0.4320]
      TM R: [0.9518, 0.9518]
  maystre-table5-buried-silver:
    place: Table 4.5
    case: buried-silver
    columns: [P = 100, P = 200]
    variant: { name: With the printed index, setting: "grating.substrate.n=[0.006, 3.75]" }
    note: >-
      **This job was chosen to meet the table in TE.** The text gives no groove depth, so a right-angled apex is
      assumed, and n = 0.06 + 3.75i replaces the printed 0.006 + 3.75i, which absorbs far too little. In TM the
      paper's R0 is still rising with P: 0.5665, 0.6062 and 0.6168.
    rows:
      TE R0: [0.5153, 0.5153]
      TE R: [0.9600, 0.9593]
      TM R0: [0.6062, 0.6168]
      TM R: [0.9178, 0.9153]
  maystre-table6-rods-dielectric:
    place: Table 4.6
    case: rods-dielectric
    columns: [P = 100, P = 200]
    rows:
      TE T0: [0.2073, 0.2070]
      TE RT: [1.0005, 1.0001]
      TM T0: [0.8187, 0.8187]
      TM RT: [1.0004, 1.0001]
  maystre-table7-rods-pec-flat:
    place: Table 4.7
    case: rods-pec-flat
    columns: [P = 300, P = 400]
    note: "In TM the paper's T0 is still rising with P: 0.0292, 0.1059 and 0.1119."
    rows:
      TE T0: [0.0639, 0.0639]
      TE RT: [1.0006, 1.0000]
      TM T0: [0.1059, 0.1119]
      TM RT: [0.9996, 1.0000]

# What the text states about each figure.
statements:
  goray2001-fig1:
    best terms: { place: section 5, text: "convergence needs P near N; P = N/2 is far off" }
  goray2001-fig2:
    order 0: { place: section 5, text: "7%" }
    others: { place: section 5, text: "several percent" }
  schmidt-fig2:
    even split: { place: section 4.1, text: "about 0.25°" }
    shortcut: { place: section 4.1, text: "very close" }
  schmidt-fig3:
    classical: { place: section 4.2, text: "an anomaly in TM only" }
    conical: { place: section 4.2, text: "anomalies in both, but weaker" }
  schmidt-fig4:
    classical: { place: section 4.3, text: "TE and TM far apart" }
    conical: { place: section 4.3, text: "both high, and close" }
  schmidt-fig5:
    amplitudes: { place: section 4.4, text: "equal" }
  schmidt-fig6:
    phases: { place: section 4.4, text: "equal" }
  goray2021-fig3:
    conical minimum: { place: section 4.1, text: "about 73%, at about 1.288 nm" }
    classical minimum: { place: section 4.1, text: "about 7% higher, at about 1.26 nm" }
    mirror: { place: section 4.1, text: "close to the conical grating" }
    indirect: { place: section 4.1, text: "under 1%" }
  goray2021-fig4:
    ratio: { place: section 4.2, text: "about 1000, against the least efficiency of order -1" }
    balance: { place: section 4.2, text: "about 1e-5" }
  goray2021-fig5:
    short: { place: section 4.3, text: "a few percent up to the critical angle, several above" }
    medium: { place: section 4.3, text: "several percent at low absorption, a few tens at high" }
    long: { place: section 4.3, text: "a few tens of percent at low absorption, more at high; likewise against Debye-Waller" }
    rms 0.7: { place: section 4.3, text: "several percent at most" }
    rms 0.35: { place: section 4.3, text: "a few percent at most" }
  goray2021-fig6:
    across: { place: section 4.4, text: "much higher across the light" }
    symmetry: { place: section 4.4, text: "roughly symmetric" }
    positive orders: { place: section 4.4, text: "none" }
    exponential: { place: section 4.4, text: "most" }
    polarization: { place: section 4.4, text: "very close" }

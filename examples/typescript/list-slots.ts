// Sizes a rack for a synthetic stock ledger, and prints its slots as CSV. See docs/http.md.
import createClient from "openapi-fetch";
import type { components, paths } from "./wareopt.js";

type Schemas = components["schemas"];

const DAY_S = 86_400;
const moves = [
  { item: "flour", day: 0, units: 160 },
  { item: "crisps", day: 0, units: 120 },
  { item: "flour", day: 1, units: -40 },
  { item: "flour", day: 2, units: 80 },
  { item: "crisps", day: 2, units: 60 },
  { item: "crisps", day: 3, units: -150 },
  { item: "flour", day: 4, units: -120 },
];
const ledger: Schemas["Ledger"] = {
  items: [
    { id: "flour", height_m: 1.2, weight_kg: 900, units_per_pallet: 40 },
    { id: "crisps", height_m: 1.9, weight_kg: 200, units_per_pallet: 30 },
  ],
  item_id: moves.map((move) => move.item),
  time_s: moves.map((move) => move.day * DAY_S),
  quantity: moves.map((move) => move.units),
};
const frame: Schemas["Frame"] = {
  max_beam_height_m: 5,
  ceiling_m: 7.2,
  pitch_m: 0.05,
  clearance_m: 0.1,
  pallets_per_level: 2,
  beams: [{ name: "standard", thickness_m: 0.1, capacity_kg: 2000 }],
};

const token = process.env.WAREOPT_TOKEN;
const client = createClient<paths>({
  baseUrl: process.argv[2] ?? "http://127.0.0.1:8080",
  headers: token ? { authorization: `Bearer ${token}` } : {},
});
const { data, error } = await client.POST("/v1/optimize", {
  body: { rack: { ledger, frame, goal: { max_floor_pallets: 0 }, list_slots: true } },
});
if (error) throw new Error(error.message);
for (const warning of data.warnings) console.error(warning);
if (data.outcome !== "OUTCOME_OPTIMAL" && data.outcome !== "OUTCOME_FEASIBLE") throw new Error(data.reason);

const columns = ["bay", "level", "position", "usable_height_m", "limit_kg", "put_away_order"] as const;
console.log(columns.join(","));
for (const slot of data.rack?.evaluation?.slots ?? []) {
  console.log(columns.map((column) => slot[column] ?? "").join(","));
}

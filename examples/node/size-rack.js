// Sizes a pallet rack as a stored operation, watches the search, and scores the winner under more demand.
//
//   node size-rack.js [HOST:PORT]
//
// For a secured server set WAREOPT_TOKEN, and WAREOPT_TLS_CA to the file of the authority that signed its certificate.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";
import googleProtos from "google-proto-files";

const contract = protoLoader.loadSync("wareopt/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url)), dirname(googleProtos.getProtoPath())],
  keepCase: true,
  enums: String,
  longs: Number,
  defaults: true,
});
const { OptimizerService } = grpc.loadPackageDefinition(contract).wareopt.v1;
// An operation holds its progress and its answer as google.protobuf.Any: a type's name, and bytes.
const unpack = (any) => contract[any.type_url.split("/").pop()].deserialize(any.value);

// Instance 13 of Vélez Gallego, Valencia Ramírez and Castro Zuluaga (2012).
const rack = {
  demand: {
    interarrival_s: { exponential: { mean: 3600 / 7 } },
    dwell_s: { exponential: { mean: 12 * 3600 } },
    height_m: { triangular: { min: 1, mode: 1.25, max: 2 } },
  },
  frame: { max_beam_height_m: 8, beam_thickness_m: 0.1, pallets_per_level: 2, pitch_m: 0.05 },
  goal: { target_share: 0.9 },
};

const { WAREOPT_TLS_CA, WAREOPT_TOKEN } = process.env;
const service = new OptimizerService(
  process.argv[2] ?? "127.0.0.1:50051",
  WAREOPT_TLS_CA ? grpc.credentials.createSsl(readFileSync(WAREOPT_TLS_CA)) : grpc.credentials.createInsecure(),
);
const metadata = new grpc.Metadata();
if (WAREOPT_TOKEN) metadata.set("authorization", `Bearer ${WAREOPT_TOKEN}`);
const call = (method, request) =>
  promisify(service[method]).call(service, request, metadata, { deadline: Date.now() + 60_000 });

async function watch(name) {
  for await (const operation of service.WatchOperation({ name }, metadata)) {
    const progress = unpack(operation.metadata);
    console.log(`${progress.stage}: ${progress.evaluations} designs scored`);
    if (operation.error) throw new Error(operation.error.message);
    if (operation.done) return unpack(operation.response);
  }
  throw new Error(`the stream ended early; ${name} can be watched again`);
}

const racked = ({ racked_share: share }) => `${(100 * share.mean).toFixed(1)}% of the pallets`;

try {
  const { name } = await call("StartOptimize", { rack, request_id: randomUUID() });
  console.log(`Started ${name}`);
  const { outcome, rack: plan } = await watch(name);
  console.log(`${outcome}: ${plan.evaluation.bay_count} bays hold ${racked(plan.evaluation)}`);
  for (const { count, openings_m } of plan.bays) {
    console.log(`  ${count} x openings of ${openings_m.map((opening) => opening.toFixed(2)).join(", ")} m`);
  }
  const grown = await call("Evaluate", { rack: { ...rack, bays: plan.bays, growth_factor: 1.2 } });
  console.log(`With 20% more arrivals they hold ${racked(grown.rack)}`);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  service.close();
}

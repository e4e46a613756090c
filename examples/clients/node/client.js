// Drives the optimiser service by ask and tell, and evaluates on an evaluator, from the protos alone:
//   npm ci && node client.js EVALUATOR_HOST:PORT OPTIMISER_HOST:PORT PROBLEM
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";

const [evaluatorAddress, optimiserAddress, problemId] = process.argv.slice(2);
const { v1 } = grpc.loadPackageDefinition(
  loader.loadSync(["eadmm/v1/evaluator.proto", "eadmm/v1/optimiser.proto"], {
    includeDirs: [fileURLToPath(new URL("../../../protos", import.meta.url))],
    longs: Number,
    enums: String,
    arrays: true,
  }),
).eadmm;

const metadata = new grpc.Metadata();
if (process.env.EADMM_TOKEN) metadata.set("authorization", `Bearer ${process.env.EADMM_TOKEN}`);
const evaluator = new v1.Evaluator(evaluatorAddress, grpc.credentials.createInsecure());
const optimiser = new v1.Optimiser(optimiserAddress, grpc.credentials.createInsecure());
const call = (client, method, request) => promisify(client[method]).call(client, request, metadata);

const { problem } = await call(evaluator, "DescribeProblem", { problemId });
const { name } = await call(optimiser, "CreateStudy", { problem, budget: 60 });

for (let finished = false; !finished; ) {
  const { designs } = await call(optimiser, "Ask", { name, count: 100 });
  // Your own simulator would go here.
  const { results } = await call(evaluator, "Evaluate", { problemId, designs });
  ({ finished } = await call(optimiser, "Tell", { name, results }));
}

const front = [];
for await (const part of optimiser.FetchStudy({ name, frontOnly: true }, metadata)) {
  front.push(...part.results.map((result) => result.objectives));
}
console.log(JSON.stringify({ name, objectives: problem.objectives.map((o) => o.name), front }));
evaluator.close();
optimiser.close();

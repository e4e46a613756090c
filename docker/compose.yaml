# Two evaluators, the optimiser service on port 50052 of this computer, and a batch job:
#   export EADMM_TOKEN=$(openssl rand -hex 16)
#   docker compose -f docker/compose.yaml up --build
#   docker compose -f docker/compose.yaml run --rm batch

x-slim: &slim
  image: eadmm
  platform: linux/amd64  # WNTR ships EPANET for no other Linux.
  pull_policy: never
  init: true
  environment:
    EADMM_TOKEN: ${EADMM_TOKEN:?set a token for the services}

services:
  water:
    <<: *slim
    # Only this service builds the image that the others share.
    build: { context: .., dockerfile: docker/Dockerfile, target: slim }
    command: [serve, fossolo, fossolo-benchmark, --host, 0.0.0.0]
    stop_grace_period: 40s

  lander:
    <<: *slim
    image: eadmm-lander
    build: { context: .., dockerfile: docker/Dockerfile, target: lander }
    command: [serve, lander-ppo, lander-controller, --host, 0.0.0.0]
    stop_grace_period: 40s

  optimiser:
    <<: *slim
    command:
      [serve-optimiser, --host, 0.0.0.0, --evaluator, "water:50051", --evaluator, "lander:50051"]
    environment:
      EADMM_TOKEN: ${EADMM_TOKEN:?set a token for the services}
      EADMM_PROBE: 127.0.0.1:50052
    depends_on: [water]
    ports: ["127.0.0.1:50052:50052"]
    volumes: ["studies:/work"]
    stop_grace_period: 40s

  # Evaluates designs.csv into results.csv, in the folder BATCH_DIR.
  batch:
    <<: *slim
    profiles: [batch]
    user: ${BATCH_USER:-1000}
    command: [evaluate, fossolo, designs.csv, -o, results.csv, --evaluator, "water:50051"]
    volumes: ["${BATCH_DIR:-../examples/batch}:/work"]
    healthcheck: { disable: true }
    depends_on:
      water: { condition: service_healthy }

volumes:
  studies:

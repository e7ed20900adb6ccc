# The API, workers, Redis and PostgreSQL. docs/operations.md has the three steps that start it.
name: dsl-smc

x-smc: &smc
  build:
    context: .
    dockerfile: deploy/Dockerfile
  env_file:
    - path: smc.env
      required: false
  environment:
    SMC_DATABASE_URL: postgresql://smc:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/smc
    SMC_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  init: true
  read_only: true
  tmpfs: [/tmp]
  volumes: [/var/cache/smc]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  stop_grace_period: 20s
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-worker-check: &worker-check
  test: [CMD, smc, worker, --check]
  interval: 30s
  timeout: 20s
  start_period: 10m

services:
  migrate:
    <<: *smc
    command: [migrate]
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api:
    <<: *smc
    command: [serve, --host, 0.0.0.0, --port, "8000"]
    ports: ["${SMC_PUBLISH:-127.0.0.1:8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *smc
    command: [worker, --processes, "1", --threads, "1"]
    healthcheck: *worker-check
    deploy:
      replicas: ${SMC_WORKERS:-2}

  # Small jobs must not wait behind large ones.
  worker-short:
    <<: *smc
    command: [worker, --queue, short, --processes, "1", --threads, "1"]
    healthcheck: *worker-check

  redis:
    image: redis:7-alpine
    # It saves nothing: the workers refill its queues from PostgreSQL.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

  postgres:
    image: postgres:15-alpine
    environment:
      POSTGRES_USER: smc
      POSTGRES_DB: smc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: [database:/var/lib/postgresql/data]
    restart: unless-stopped
    healthcheck:
      # Over TCP, since the server that runs during the first set-up listens only on its socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, smc]
      interval: 5s
      start_period: 1m

volumes:
  database:

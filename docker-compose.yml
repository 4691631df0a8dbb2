# A trial deployment with a simulated index. See docs/deployment.md.
#
#   (umask 077; echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env)
#   docker compose up --build --wait
name: indexledger

x-image: &image
  build: .
  read_only: true
  tmpfs: ["/tmp:size=64m"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-database: &database
  INDEXLEDGER_DB: postgresql://indexledger@postgres:5432/indexledger
  PGPASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env, as the top of this file shows}
  INDEXLEDGER_SIGNING_KEY: /var/lib/indexledger/private/signing.pem
  # Uploads of up to 16 GB and drafts go there, so it must be on disk.
  TMPDIR: /var/lib/indexledger/spool

x-server: &server
  <<: *image
  environment: *database
  command: >-
    serve --listen 0.0.0.0:50051 --metrics 0.0.0.0:9464
    --tls-cert public/cert.pem --tls-key private/key.pem --admin-token-file private/admin.token
  volumes:
    - public:/var/lib/indexledger/public:ro
    - private:/var/lib/indexledger/private
    - spool:/var/lib/indexledger/spool
  healthcheck:
    test: [CMD, indexledger, --server, "localhost:50051", --ca-file, public/cert.pem, health]
    interval: 10s
    timeout: 10s
    start_period: 60s
  stop_grace_period: 30s
  restart: unless-stopped

services:
  postgres:
    image: postgres:16
    environment:
      POSTGRES_USER: indexledger
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put POSTGRES_PASSWORD in .env, as the top of this file shows}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, indexledger]
      interval: 5s
      start_period: 60s
    restart: unless-stopped

  setup:
    <<: *image
    environment: *database
    entrypoint: [sh, -ec]
    command:
      - |
        indexledger certificate public/cert.pem private/key.pem --host writer --host standby --host query --if-missing
        indexledger account create feed1 --role feed --kind ticks --save-token feed/feed1.token --if-missing
        indexledger simulate-feed --prepare
        indexledger account create fund1 --role subscriber --index SIMULATED --save-token subscriber/fund1.token --if-missing
    volumes:
      - public:/var/lib/indexledger/public
      - private:/var/lib/indexledger/private
      - spool:/var/lib/indexledger/spool
      - feed:/var/lib/indexledger/feed
      - subscriber:/var/lib/indexledger/subscriber
    depends_on:
      postgres: {condition: service_healthy}

  # Whichever of these two holds the lead writes. The first starts with it.
  writer:
    <<: *server
    ports: ["127.0.0.1:50051:50051"]
    depends_on:
      setup: {condition: service_completed_successfully}

  standby:
    <<: *server
    ports: ["127.0.0.1:50052:50051"]
    depends_on:
      writer: {condition: service_healthy}

  query:
    <<: *server
    command: >-
      serve --query-only --listen 0.0.0.0:50051 --metrics 0.0.0.0:9464
      --tls-cert public/cert.pem --tls-key private/key.pem
    ports: ["127.0.0.1:50053:50051"]
    depends_on:
      writer: {condition: service_healthy}

  feed:
    <<: *image
    command: >-
      --server writer:50051,standby:50051 --ca-file public/cert.pem --token-file feed/feed1.token
      simulate-feed
    volumes:
      - public:/var/lib/indexledger/public:ro
      - feed:/var/lib/indexledger/feed:ro
    healthcheck:
      test: [CMD, indexledger, --server, "writer:50051,standby:50051", --ca-file, public/cert.pem, health, --writer]
      interval: 10s
      timeout: 20s
    depends_on:
      writer: {condition: service_healthy}
    restart: unless-stopped

  subscriber:
    <<: *image
    command: >-
      --server query:50051,standby:50051,writer:50051 --ca-file public/cert.pem --token-file subscriber/fund1.token
      subscribe
    volumes:
      - public:/var/lib/indexledger/public:ro
      - subscriber:/var/lib/indexledger/subscriber:ro
    healthcheck:
      test: [CMD, indexledger, --server, "query:50051", --ca-file, public/cert.pem, --token-file, subscriber/fund1.token, status]
      interval: 10s
      timeout: 20s
    depends_on:
      query: {condition: service_healthy}
    restart: unless-stopped

  console:
    <<: *image
    command: >-
      --server query:50051,writer:50051,standby:50051 --ca-file public/cert.pem
      console --listen 0.0.0.0:8080 --behind-proxy http://localhost:8080
    volumes: ["public:/var/lib/indexledger/public:ro"]
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://localhost:8080/')"]
      interval: 10s
      timeout: 10s
      start_period: 60s
    depends_on:
      query: {condition: service_healthy}
    restart: unless-stopped

volumes:
  database:
  public:
  private:
  feed:
  subscriber:
  spool:

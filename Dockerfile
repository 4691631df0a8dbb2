FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/indexledger \
    && /opt/indexledger/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.11-slim
# A named volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --home-dir /var/lib/indexledger --shell /usr/sbin/nologin indexledger \
    && mkdir -p /var/lib/indexledger && cd /var/lib/indexledger && mkdir public private feed subscriber spool \
    && chown -R indexledger:indexledger /var/lib/indexledger
COPY --from=build /opt/indexledger /opt/indexledger
ENV PATH=/opt/indexledger/bin:$PATH
USER 10001
WORKDIR /var/lib/indexledger
EXPOSE 50051 8080
ENTRYPOINT ["indexledger"]
CMD ["--help"]

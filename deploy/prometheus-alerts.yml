# Alerting rules for Prometheus. They expect every server of one ledger in the job `indexledger`.
groups:
  - name: indexledger
    rules:
      - alert: IndexledgerServerDown
        expr: up{job="indexledger"} == 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: IndexledgerNoWriter
        expr: (sum(indexledger_writer) or vector(0)) < 1
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "No server is the writer, so nothing is recorded or published."}
      - alert: IndexledgerDatabaseDown
        expr: indexledger_database_up == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot read its database."}
      - alert: IndexledgerCannotWrite
        expr: indexledger_writes_up == 0
        for: 15s
        labels: {severity: critical}
        annotations: {summary: "The writer cannot write. Check the disk, and any synchronous replica."}
      - alert: IndexledgerClockJumped
        expr: indexledger_clock_trusted == 0
        labels: {severity: critical}
        annotations: {summary: "The clock of {{ $labels.instance }} has jumped. It publishes nothing."}
      - alert: IndexledgerIndexLate
        expr: max by (index, state) (indexledger_late_index{state!="idle"}) == 1
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.index }} is {{ $labels.state }}. See: indexledger attention"}
      - alert: IndexledgerSeriesStopped
        expr: indexledger_stopped > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "An index or a series cannot go on. See: indexledger attention"}
      - alert: IndexledgerRoundsLate
        expr: increase(indexledger_late_rounds_total[5m]) > 0
        labels: {severity: warning}
        annotations: {summary: "Rounds were published 15 seconds or more after their time."}
      - alert: IndexledgerLevelHeld
        expr: sum(indexledger_open_alerts{action="hold"}) > 0
        labels: {severity: critical}
        annotations: {summary: "A check holds a level. See: indexledger alert list"}
      - alert: IndexledgerRecoveryUnconfirmed
        expr: max(indexledger_unconfirmed_recoveries) > 0
        labels: {severity: critical}
        annotations: {summary: "Events may be lost. Repeat revocations, and see: indexledger recovery list"}
      - alert: IndexledgerServerBehind
        expr: indexledger_position < scalar(max(indexledger_position offset 1m))
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is more than a minute behind."}
      - alert: IndexledgerFileRefused
        expr: increase(indexledger_inbox_files_total{outcome="refused"}[30m]) > 0
        labels: {severity: warning}
        annotations: {summary: "The inbox refused a file. The reason is beside it, in refused/."}
      - alert: IndexledgerFolderDown
        expr: indexledger_folder_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.folder }} of {{ $labels.instance }} has stopped. The log says why."}
      - alert: IndexledgerOutboxWaiting
        expr: indexledger_outbox_waiting > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "A file for the outbox cannot be made or delivered. The log says why."}
      - alert: IndexledgerTokenExpiring
        expr: min by (account) (indexledger_token_expiry_seconds) - time() < 14 * 86400
        labels: {severity: warning}
        annotations: {summary: "The token of {{ $labels.account }} ends within 14 days. Rotate it."}
      - alert: IndexledgerCertificateExpiring
        expr: (indexledger_certificate_expiry_seconds > 0) - time() < 30 * 86400
        labels: {severity: warning}
        annotations: {summary: "The certificate of {{ $labels.instance }} ends within 30 days."}

"""The daily routine: how far each index has come today, and which end-of-day files have been sent."""

from collections.abc import Mapping

from indexledger.client.arguments import Day, Moment
from indexledger.client.calling import Calling, day, moment, new_id
from indexledger.client.rows import Rows
from indexledger.v1 import routine_pb2 as pb


class Routine(Calling):
    def today(self, index: str = "", *, known_at: Moment = None) -> Rows[pb.IndexDay]:
        """Each index's inputs, open alerts, close and delivery, with its `next_step`."""
        request = pb.GetTodayRequest(known_at=moment(known_at), index=index)
        return self._rows(self.stub.GetToday, request, "days", pb.IndexDay)

    def deliveries(self, index: str = "", on: Day = None, *, known_at: Moment = None) -> Rows[pb.Delivery]:
        """Whose end-of-day file of a day was sent. By default, that of each index's latest close."""
        request = pb.ListDeliveriesRequest(known_at=moment(known_at), index=index, date=day(on))
        return self._rows(self.stub.ListDeliveries, request, "deliveries", pb.Delivery)

    def record_deliveries(
        self,
        *indices: str,
        on: Day = None,
        made_at: int | Mapping[str, int] = 0,
        recipients: str = "",
        request_id: str = "",
    ) -> Rows[pb.Delivery]:
        """Say that their end-of-day files were sent.

        `made_at` is the position at which the files were made, or each index's. It is refused if one of
        them has changed since.
        """
        positions = made_at if isinstance(made_at, Mapping) else dict.fromkeys(indices, made_at)
        files = [pb.SentFile(index=code, date=day(on), known_at=positions.get(code, 0)) for code in indices]
        request = pb.RecordDeliveriesRequest(
            request_id=new_id(request_id), files=files, recipients=recipients
        )
        return self._rows(self.stub.RecordDeliveries, request, "deliveries", pb.Delivery)

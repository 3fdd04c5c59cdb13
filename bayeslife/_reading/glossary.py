"""The reader's words in other languages, without their accents.

German, French, Spanish, Portuguese, Italian, Dutch, the Nordic languages, Polish, Czech, Russian
and Chinese. A word that is missing here gives a doubt or a refusal, not another table.
"""

from __future__ import annotations

import re
import unicodedata


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def _table(entries: dict[str, str], separator: str | None = None) -> dict[str, str]:
    return {
        unaccented(word): english
        for english, words in entries.items()
        for word in words.split(separator)
    }


_NAMES = _table(
    {
        "time": "dauer lebensdauer laufzeit standzeit ausfallzeit duree duracion duracao durata "
        "vie vida vita tempo tijd duur levensduur tid livslangd levetid aika czas cas doba nf "
        "время наработка 时间 時間 寿命 壽命 时长",
        "age": "alter edad idade eta leeftijd alder wiek возраст 年龄",
        "hours": "stunde std betriebsstunden heure hora ore uren uur timmar timer godziny hodiny "
        "часы часов 小时 小時",
        "days": "tagen giorni dagen dagar dage dni дни дней 天数",
        "months": "monate mois meses mesi maanden 月数",
        "years": "jahre annees anos anni jaren",
        "cycles": "lastwechsel schwingspiele ciclos cicli cycli cykler cykle циклы 循环 周次",
        "km": "kilometer kilometros kilometrage laufleistung пробег 里程 公里",
        "state": "zustand ergebnis befund etat statut resultat estado estatus situacao resultado "
        "stato esito toestand resultaat tilstand tillstand tila stan stav статус состояние 状态 "
        "狀態 结果 結果",
        "failed": "ausgefallen defekt ereignis defaillance defaillant panne evenement fallo falla "
        "fallado averia evento falha falhou guasto defect gefaald storing uitval fel fejl feil "
        "awaria porucha отказ 失效 故障 事件",
        "censored": "censure censurado censurato gecensureerd censurerad durchlaufer 删失 截尾",
        "count": "haufigkeit haeufigkeit stueckzahl effectif effectifs frequence frecuencia "
        "quantidade qtd qtde qte frequencia quantita frequenza aantal frequentie antal antall "
        "lukumaara liczba ilosc pocet количество число 数量 數量 个数 频数 頻數 台数 件数",
        "weight": "gewicht poids peso ponderation 权重",
        "lower": "untergrenze inferieure inferior inferiore ondergrens 下限",
        "upper": "obergrenze superieure superior superiore bovengrens 上限",
        "id": "nr nummer numero seriennummer kennung номер 编号 序号 序列号",
        "lot": "los charge lote lotto partij gruppe groupe grupo gruppo lieferant fournisseur "
        "proveedor hersteller партия 批次 供应商",
        "temperature": "temperatur temperatura температура 温度",
        "stress": "spannung last tension voltaje contrainte carga druck presion 应力 电压",
        "not": "nicht 未",
        "": "de des du del della di da do der bis zum hasta 是否",
    }
)
_CHINESE = re.compile(
    "|".join(sorted((word for word in _NAMES if word >= "\u4e00"), key=len, reverse=True))
)

STATUS_WORDS = _table(
    {
        "failed": "defekt, versagt, versagen, bruch, gebrochen, gerissen, ausgef, tot, verstorben, "
        "défaillance, défaillant, défaillante, panne, en panne, rupture, rompu, cassé, échec, hs, "
        "décédé, mort, fallo, falla, fallado, fallada, fallido, avería, averiado, roto, rotura, "
        "muerto, falha, falhou, falhado, quebrado, morto, óbito, guasto, rotto, rottura, fallito, "
        "defect, gefaald, storing, uitval, uitgevallen, kapot, fel, trasig, fejl, fejlet, feil, "
        "vika, awaria, uszkodzony, uszkodzenie, porucha, отказ, отказал, 失效, 故障, 损坏, 失败, "
        "断裂, 死亡",
        "running": "intakt, läuft, laeuft, läuft noch, in betrieb, nicht ausgefallen, kein "
        "ausfall, überlebt, durchläufer, durchlaeufer, suspendiert, lebt, funktioniert, censuré, "
        "censurée, censure, suspendu, en service, en marche, en fonctionnement, fonctionne, "
        "survivant, vivant, non défaillant, non rompu, censurado, censurada, censura, suspendido, "
        "suspensión, funcionando, funciona, en servicio, en funcionamiento, operativo, operando, "
        "sin fallo, sin falla, superviviente, vivo, suspenso, suspensão, em operação, em "
        "funcionamento, sem falha, censurato, sospeso, funzionante, in servizio, in funzione, "
        "integro, gecensureerd, in bedrijf, werkend, werkt, niet gefaald, censurerad, censureret, "
        "sensurert, i drift, fungerar, sensuroitu, sprawny, działa, ucięty, cenzurowany, v "
        "provozu, работает, исправен, цензурировано, цензура, 未失效, 未故障, 删失, 右删失, "
        "截尾, 正常, 运行, 运行中, 完好, 存活, 中止, 悬置",
    },
    ", ",
)
TRUTHS = {
    word: english == "yes"
    for word, english in _table(
        {"yes": "si sim verdadero vero waar tak да 是", "no": "nao nee nej nei falso nie нет 否"}
    ).items()
}


def in_english(words: tuple[str, ...]) -> tuple[str, ...]:
    """Return a name's words, the known ones translated. Chinese has no spaces to go by."""
    spaced = _CHINESE.sub(r" \g<0> ", " ".join(words)).split()
    return tuple(filter(None, (_NAMES.get(word, word) for word in spaced)))

"""The words that give a column or a cell away, as patterns over case-folded text.

They only settle doubts. A table in a language that is missing here is read by its structure, or
refused with the argument that says what it holds.
"""

# ruff: noqa: RUF001

ORDINALS = (
    r"first|erste[rsn]?|premi(?:er|ère)|primer[oa]?|primeir[oa]|prim[oa]|eerste|första|første"
    r"|pierwsz[yae]|перв(?:ый|ая|ое)|birinci",
    r"seconde?|zweite[rsn]?|deuxième|segund[oa]|second[oa]|tweede|andra|anden|drug(?:i|a|ie)"
    r"|втор(?:ой|ая|ое)|i̇?kinci",
    r"third|dritte[rsn]?|troisième|tercer[oa]?|terceir[oa]|terz[oa]|derde|tredje|trzeci[ae]?"
    r"|трет(?:ий|ья|ье)|üçüncü",
    r"fourth|vierte[rsn]?|quatrième|[cq]uart[oa]|vierde|fjärde|fjerde|czwart[yae]"
    r"|четв[её]рт(?:ый|ая|ое)|dördüncü",
    r"fifth|fünfte[rsn]?|cinquième|quint[oa]|vijfde|femte|piąt[yae]|пят(?:ый|ая|ое)|beşinci",
    r"sixth|sechste[rsn]?|sixième|se[xs]t[oa]|zesde|sjätte|sjette|szóst[yae]|шест(?:ой|ая|ое)",
    r"seventh|sieb(?:en)?te[rsn]?|septième|sép?tim[oa]|settim[oa]|zevende|седьм(?:ой|ая|ое)",
    r"eighth|achte[rsn]?|huitième|o[cit]tav[oa]|achtste|восьм(?:ой|ая|ое)",
    r"ninth|neunte[rsn]?|neuvième|noven[oa]|non[oa]|negende|девят(?:ый|ая|ое)",
    r"tenth|zehnte[rsn]?|dixième|d[ée]cim[oa]|tiende|десят(?:ый|ая|ое)",
    *("eleventh", "twelfth", "thirteenth", "fourteenth", "fifteenth"),
)
ORDINAL_ENDING = (
    r"st|nd|rd|th|\.?[ºª°]|\.|i?[èe](?:me|re)|[rdtvmn][oa]|er|re|ste|de|te|:?[ae]|o|-?(?:ый|ой|ий"
    r"|ая|ое|ье|й|я|е)"
)
# A rank itself.
PLACE = (
    r"rank(?:ed|ing)?|pos(?:ition)?|plac(?:e|ing|ement)|finish|rang(?:o|folge|ering|orde|platz)?"
    r"|platz(?:ierung)?|classement|puesto|posici[oó]n|posição|lugar|posizione|posto|classifica"
    r"|clasificación|classificação|plaats|positie|plats|plass|plads|placering|sija|miejsce|pozycja"
    r"|pořadí|místo|hely(?:ezés)?|sıra|место|ранг|місце|θέση|順位|位|名次|排名|순위|위|المرتبة|מקום"
)
# What stands at a rank.
CHOICE = (
    r"choice|pref(?:erence)?|pick|top|order|priority|favou?rite|wahl|präferenz|priorität|choix"
    r"|préférence|priorité|elección|preferencia|prioridad|escolha|scelta|preferenza|keuze|voorkeur"
    r"|valg?|valinta|wybór|volba|tercih|выбор|вибір|приоритет|επιλογή|第|希望|志望|选择|지망"
)
EXTREME = r"best|worst|middle|last|top|bottom|gold|silver|bronze|most|least"
WORST = r"worst|least|last|lowest|bottom|disagree|poor|bad|schlechteste[rsn]?|pire|moins|peor|menos"
PLACEHOLDER = r"[cfqrvx]|col(umn)?|var(iable)?|field|unnamed"
IDENTIFIER = (
    r"(.*[ _.])?id|#|№|n[°º]|(lfd\.? ?)?nr\.?|no\.|nummer|numéro|número|row|index|judge|respondent"
    r"|assessor|voter|ballot|subject|participant"
)
FREQUENCY = r"n|counts?|freq(uency|uencies)?|votes|voters|ballots|weights?|anzahl"
TEXT_FIELD = (
    r"notes?|comments?|remarks?|kommentare?|[ab][en]merkung(en)?|commentaires?|remarques?"
    r"|comentarios?|e-?mail( address)?|name"
)
# What is usually known about a judge, and seldom ranked.
COVARIATE = (
    r"age|alter|âge|edad|idade|età|leeftijd|sex|gender|geschlecht|sexe|sexo|year|group|gruppe"
    r"|groupe|grupo|class|cohort|wave|round|session|condition|treatment|region|children|kids"
    r"|kinder|siblings|household|rating|score|grade|level|confidence|satisfaction|mood|hours"
    rf"|visits|education|income|number|no|num|status|owns?|has|is|id|{TEXT_FIELD}"
)
OTHER_TEXT = r"other|specify|comments?|sonstiges?|angeben|autre|préciser|otro|especifique"
TOTAL = (
    r"((grand|sub) ?)?totals?|sum|mean|average|median|summe|gesamt|mittelwert|moyenne|somme|suma"
    r"|promedio|totale|totaal|итого|合計|合计"
)

JUDGE = (
    r"judge|respondent|response|assessor|voter|ballot|subject|participant|rater|ranker|user|person"
    r"|who|panell?ist|reviewer|annotator|race|heat|contest|event|query|befragter?|teilnehmer(in)?"
    r"|juge|répondant|juez|encuestado|participante|giudice|респондент"
)
ITEM = (
    r"item|option|alternative|candidate|object|product|brand|choice|driver|horse|runner|athlete"
    r"|player|competitor|team|feature|attribute|stimulus|artikel|objekt|produkt|kandidat|merkmal"
    r"|objet|élément|produit|candidat|opción|elemento|producto|candidato|opzione|вариант"
)
# A position at the start, or on the screen, is no rank.
NOT_A_RESULT = r"start(ing)?|grid|display(ed)?|shown|screen|presented|presentation|initial|seed"
WINNER = (
    r"winner|winning|won|preferred|chosen|better|gewinner|sieger|gagnant|vainqueur|ganador"
    r"|vencedor|vincitore|winnaar|победитель"
)
LOSER = (
    r"loser|losing|lost|rejected|worse|verlierer|perdant|perdedor|perdente|verliezer|проигравший"
)
OUTCOME = rf"{WINNER}|choice|selected|result|outcome|score|goals|points|preference|wins?"
OPPONENT = r"player|team|fighter|opponent|side"
DRAW = r"(is[ _])?(tied?|draw)( \(.*\))?|equal|unentschieden|remis|égalité|empate"

SKIPPED_RANK = r"under[ _-]?vote|skipped"
OVERVOTE = r"over[ _-]?vote"
ELECTION = r"ballot|precinct|cvr|tabulator|ward"
